"""Finding the header and the rows in a table that was saved from a spreadsheet."""

import csv
import difflib
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from xlmimo.channel.files.disk import warn
from xlmimo.channel.files.options import advice
from xlmimo.channel.files.text import read_text
from xlmimo.checks import InputError

WORKBOOK = ".xlsx"
METRES, DEGREES = ("x", "y"), ("longitude", "latitude")
SUMMARIES = {"total", "totals", "grand total", "sum", "average", "mean"}

Row = tuple[int, list[str]]  # its number in a spreadsheet, and its cells

_DELIMITERS = ",;\t|"
_SPELLINGS = {  # of a title and its unit, as lower-case words joined by _
    **{axis: rf"{axis}(_(in_)?(m|metres?|meters?))*" for axis in "xyz"},
    "longitude": r"(longitude|long?|lng)(_(in|decimal|deg|degrees?|dd|e|east|wgs_?84))*",
    "latitude": r"(latitude|lat)(_(in|decimal|deg|degrees?|dd|n|north|wgs_?84))*",
    "power_dbm": r"power_?dbm(_dbm)?",
    "azimuth": r"azimuth(_(in|deg|degrees?))*",
}
_UNIT = re.compile(
    r"[\[(]?(in )?([kcm]?m|(kilo)?met(re|er)s?|ft|feet|deg(rees?)?|rad|°[NE]?)[\])]?", re.IGNORECASE
)
# Ignoring such a column would put a default in the place of the user's value.
_LOOKALIKE = re.compile(r"^[xyzhp]$|(^|_)([xyz]|tx|alt)(_|$)|power|pwr|dbm|height|altitude|elevation")
_NO_HEADER = "no row names the columns x and y, or longitude and latitude"
_IF_GAINS = "for a matrix of gains, " + advice(
    [("if each row is a subarray", {"axes": "LK"}), ("if each row is a UE", {"axes": "KL"})]
)


@dataclass(frozen=True)
class Table:
    """rows: the cells by column, under the row's number in a spreadsheet. A short row lacks its last keys."""

    columns: tuple[str, ...]
    rows: dict[int, dict[str, str]]
    delimiter: str


def read_table(path: Path, encoding: str | None, optional: tuple[str, ...]) -> Table:
    """The known columns below the first row that names both coordinates. Blank rows are skipped."""
    in_workbook = path.suffix.lower() == WORKBOOK
    delimiter, lines = (
        (",", only_sheet(path, "positions", _from_header))
        if in_workbook
        else _text_rows(read_text(path, encoding))
    )
    (header_row, header), *below = (line for line in lines if any(line[1]))
    if below and _holds_units(header, below[0][1]):
        header = [
            f"{title} ({unit.strip('[]()')})" if title and unit and _key(title) != "name" else title
            for title, unit in zip_longest(header, below.pop(0)[1], fillvalue="")
        ]
    keys = [_key(cell) for cell in header]
    columns = _columns(path, header, keys, optional)
    rows = {}
    for number, cells in below:
        # A first column without a title is the index that pandas and R write.
        for index, cell in enumerate(cells[1:], start=1):
            if cell and (index >= len(header) or not header[index]):
                raise InputError(
                    f"row {number} has {cell!r} in a column without a title: add the title, or if commas "
                    "are both separator and decimal mark, save the file with semicolons"
                )
        row = {key: cell for key, cell in zip(keys, cells, strict=False) if key in columns}
        if any(cell.lower().rstrip(":") in SUMMARIES for cell in (cells[0], row.get("name", ""))):
            raise InputError(f"row {number} looks like a summary, not a position: remove or rename it")
        rows[number] = row
    if not rows:
        raise InputError(f"no rows below the header in row {header_row}: add one row per position")
    return Table(columns, rows, delimiter)


def _text_rows(text: str) -> tuple[str, list[Row]]:
    """The delimiter, and the rows from the header on."""
    for delimiter in _DELIMITERS:
        if start := _header_row(split(text, delimiter, strict=False)):
            return delimiter, list(split(text, delimiter, strict=True))[start - 1 :]
    first = text.strip().partition("\n")[0][:60]
    raise InputError(
        f"{_NO_HEADER} (the file starts with {first!r}): add a header such as "
        f"x,y,z with lengths in metres, separated by commas, semicolons or tabs; {_IF_GAINS}"
    )


def only_sheet(path: Path, content: str, find: Callable[[list[Row]], list[Row] | None]) -> list[Row]:
    """What `find` takes from the rows of the one sheet in which it finds the content."""
    from xlmimo.channel.files.workbook import hidden_rows, read_sheets  # openpyxl is slow to import

    sheets = {
        title: list(enumerate(map(_trimmed, cells), start=1)) for title, cells in read_sheets(path).items()
    }
    tables = {title: found for title, rows in sheets.items() if (found := find(rows))}
    if not tables:
        raise InputError(
            f"{_NO_HEADER}: add such titles, each in a cell of its own, with lengths in metres; {_IF_GAINS}"
            if content == "positions"
            else f"no sheet holds {content}: check that it is the right file"
        )
    if len(tables) > 1:
        raise InputError(f"the sheets {list(tables)} all hold {content}: save each as a file of its own")
    title, rows = tables.popitem()
    if hidden := sorted(hidden_rows(path, title) & {number for number, cells in rows if any(cells)}):
        others = f" and {len(hidden) - 1} more are" if len(hidden) > 1 else " is"
        warn(
            path,
            f"row {hidden[0]}{others} hidden or filtered out, but read too: delete what should not count",
        )
    return rows


def _from_header(rows: list[Row]) -> list[Row] | None:
    if not (start := _header_row(rows)):
        return None
    width = len(rows[start - 1][1])  # a workbook leaves out the blank cells that end a row
    return [(number, cells + [""] * (width - len(cells))) for number, cells in rows[start - 1 :]]


def split(text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    if delimiter != "\t":  # padding after a closing quote is harmless, but not to a strict reader
        text = re.sub(rf'"[ \t\xa0]+(?=[{delimiter}\n]|\Z)', '"', text)
    text = re.sub(r'" +(?=[\t\n]|\Z)', '"', text)
    number = 0
    try:
        for cells in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict):
            number += 1
            yield number, _trimmed(cells)
    except csv.Error as error:
        if strict:
            raise InputError(
                f"row {number + 1} cannot be split into cells ({error}): check its quotes"
            ) from None


def _trimmed(cells: list[str]) -> list[str]:
    return [re.sub(r"^[\s\u200b\ufeff]+", "", cell).rstrip().rstrip("\u200b") for cell in cells]


def _header_row(rows: Iterable[Row]) -> int | None:
    """The first that names x and y, or else longitude and latitude, which may be a remark on the origin."""
    in_degrees = None
    for number, cells in rows:
        pair = _coordinates([_key(cell) for cell in cells])
        if pair == METRES:
            return number
        in_degrees = in_degrees or (number if pair else None)
    return in_degrees


def _coordinates(keys: Sequence[str]) -> tuple[str, ...]:
    return next((pair for pair in (METRES, DEGREES) if set(pair) <= set(keys)), ())


def _holds_units(header: Sequence[str], cells: Sequence[str]) -> bool:
    """Dashes stand for "no unit", but beside a name they are a position that is missing."""
    if not "".join(cells).strip("-[]()"):
        return True
    under = dict(zip(map(_key, header), cells, strict=False))
    return all(_UNIT.fullmatch(under.get(key, "")) for key in _coordinates([*map(_key, header)]))


def _key(title: str) -> str:
    """'X (m)' gives x, and 'Power [dBm]' gives power_dbm. A degree sign counts as a word."""
    words = "_".join(re.findall(r"[^\W_]+", title.lower().replace("°", " deg ")))
    return next((key for key, spelling in _SPELLINGS.items() if re.fullmatch(spelling, words)), words)


def _columns(
    path: Path, header: Sequence[str], keys: Sequence[str], optional: tuple[str, ...]
) -> tuple[str, ...]:
    """The keys that count, in the file's order."""
    if not _coordinates(keys):
        raise InputError(
            f"the columns are {', '.join(map(repr, header))}: give x and y in metres, "
            "or title them longitude and latitude if they are in degrees"
        )
    known = _coordinates(keys) + optional
    ignored = []
    for title, key in zip(header, keys, strict=True):
        if key in known:
            if keys.count(key) > 1:
                raise InputError(f"two columns are named {key}: keep one")
        elif _LOOKALIKE.search(key) or difflib.get_close_matches(key, ["power_dbm"], cutoff=0.75):
            raise InputError(
                f"column {title!r} would be ignored: give it as x, y or z (in metres, z above the ground) "
                "or as power_dbm (in dBm), or remove it"
            )
        elif title:
            ignored.append(repr(title))
    if ignored:
        warn(path, f"ignoring {', '.join(ignored)}; the columns that count are {', '.join(known)}")
    return tuple(key for key in keys if key in known)
