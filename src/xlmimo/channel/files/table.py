"""Finding the header and the rows in a table that was saved from a spreadsheet."""

import csv
import difflib
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from xlmimo.channel.files.disk import warn
from xlmimo.channel.files.text import read_text
from xlmimo.checks import InputError

_DELIMITERS = ",;\t|"
_COLUMNS = ("x", "y", "z", "name", "power_dbm")
# Ignoring such a column would put a default in the place of the user's value.
_LOOKALIKE = re.compile(r"^[xyzhp]$|(^|_)([xyz]|tx|alt)(_|$)|power|pwr|dbm|height|altitude|elevation")
_SUMMARIES = {"total", "totals", "grand total", "sum", "average", "mean"}


@dataclass(frozen=True)
class Table:
    """rows: the cells by column, under the row's number in a spreadsheet. A short row lacks its last keys."""

    columns: tuple[str, ...]
    rows: dict[int, dict[str, str]]
    delimiter: str


def read_table(path: Path, encoding: str | None) -> Table:
    """The known columns below the first row that names x and y. Blank rows are skipped."""
    text = read_text(path, encoding)
    delimiter, header_row, header = _find_header(text)
    keys = [_key(cell) for cell in header]
    _check_header(path, header, keys)
    rows = {}
    for number, cells in _rows(text, delimiter, strict=True):
        if number <= header_row or not any(cells):
            continue
        # A first column without a title is the index that pandas and R write.
        for index, cell in enumerate(cells[1:], start=1):
            if cell and (index >= len(header) or not header[index]):
                raise InputError(
                    f"row {number} has {cell!r} in a column without a title: add the title, or if commas "
                    "are both separator and decimal mark, save the file with semicolons"
                )
        row = {key: cell for key, cell in zip(keys, cells, strict=False) if key in _COLUMNS}
        if any(cell.lower().rstrip(":") in _SUMMARIES for cell in (cells[0], row.get("name", ""))):
            raise InputError(f"row {number} looks like a summary, not a position: remove or rename it")
        rows[number] = row
    if not rows:
        raise InputError(f"no rows below the header in row {header_row}: add one row per position")
    return Table(tuple(key for key in keys if key in _COLUMNS), rows, delimiter)


def _rows(text: str, delimiter: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    if delimiter != "\t":  # padding after a closing quote is harmless, but not to a strict reader
        text = re.sub(rf'"[ \t\xa0]+(?=[{delimiter}\n]|\Z)', '"', text)
    text = re.sub(r'" +(?=[\t\n]|\Z)', '"', text)
    number = 0
    try:
        for cells in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict):
            number += 1
            yield (
                number,
                [re.sub(r"^[\s\u200b\ufeff]+", "", cell).rstrip().rstrip("\u200b") for cell in cells],
            )
    except csv.Error as error:
        if strict:
            raise InputError(
                f"row {number + 1} cannot be split into cells ({error}): check its quotes"
            ) from None


def _find_header(text: str) -> tuple[str, int, list[str]]:
    for delimiter in _DELIMITERS:
        for number, cells in _rows(text, delimiter, strict=False):
            if {"x", "y"} <= {_key(cell) for cell in cells}:
                return delimiter, number, cells
    first = text.strip().partition("\n")[0][:60]
    raise InputError(
        f"no row names the columns x and y (the file starts with {first!r}): add a header such as "
        "x,y,z with lengths in metres, separated by commas, semicolons or tabs"
    )


def _key(title: str) -> str:
    """'X (m)' gives x, and 'Power [dBm]' gives power_dbm."""
    words = "_".join(re.findall(r"[^\W_]+", title.lower()))
    return re.sub(r"^([xyz])_(in_)?(m|metres|meters)$", r"\1", words).replace("powerdbm", "power_dbm")


def _check_header(path: Path, header: Sequence[str], keys: Sequence[str]) -> None:
    ignored = []
    for title, key in zip(header, keys, strict=True):
        if key in _COLUMNS:
            if keys.count(key) > 1:
                raise InputError(f"two columns are named {key}: keep one")
        elif _LOOKALIKE.search(key) or difflib.get_close_matches(key, ["power_dbm"], cutoff=0.75):
            raise InputError(
                f"column {title!r} would be ignored: name it x, y or z (in metres) or power_dbm, or remove it"
            )
        elif title:
            ignored.append(repr(title))
    if ignored:
        warn(path, f"ignoring {', '.join(ignored)}; the columns that count are {', '.join(_COLUMNS)}")
