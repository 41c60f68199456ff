"""A matrix of numbers in a text file or a workbook, without the labels around it."""

import re
from pathlib import Path

import numpy as np

from xlmimo.arrays import FloatArray
from xlmimo.channel.files.decimals import parse_numbers
from xlmimo.channel.files.table import SUMMARIES, WORKBOOK, Row, only_sheet, split
from xlmimo.channel.files.text import read_text
from xlmimo.checks import InputError

_DELIMITERS = "\t;|, "  # a comma may also be a decimal mark, and a space padding
_VALUE = re.compile(r"[-+\N{MINUS SIGN}]?([.,]?\d|(inf|nan)$)", re.IGNORECASE)


def read_matrix(path: Path, encoding: str | None) -> FloatArray:
    """Titles above and names on the left are skipped, also where they are 0, 1, 2, ... or 1, 2, 3, ..."""
    if path.suffix.lower() == WORKBOOK:
        delimiter, lines = ",", only_sheet(path, "numbers", lambda rows: rows if _filled(rows) else None)
    else:
        text = read_text(path, encoding)
        last = text.strip().rpartition("\n")[2]
        delimiter = next((mark for mark in _DELIMITERS if mark in last), ",")
        lines = list(split(text, delimiter, strict=True))
    rows = _filled(lines)
    if not rows:
        raise InputError("holds no matrix of numbers: check that it is the right file")
    for number, cells in rows:
        if cells[0].lower().rstrip(":") in SUMMARIES:
            raise InputError(f"row {number} looks like a summary, not gains: remove it")
    if _counts([cell for cell in rows[0][1] if _VALUE.match(cell)]) and len(rows) > 1:
        del rows[0]
    for number, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise InputError(
                f"row {number} has {len(cells)} cells and row {rows[0][0]} has {len(rows[0][1])}: "
                "give every link a gain, and remove anything else"
            )
    columns = zip(*(cells for _, cells in rows), strict=True)
    first = next((at for at, column in enumerate(columns) if not _are_labels(list(column))), 0)
    texts = {
        (number, f"column {at + 1}"): cell
        for number, cells in rows
        for at, cell in enumerate(cells)
        if at >= first
    }
    return np.reshape(list(parse_numbers(texts, delimiter).values()), (len(rows), -1))


def _filled(lines: list[Row]) -> list[Row]:
    """From the first row with a number on, without blank rows and the blank cells that end a row."""
    rows = [
        (number, cells[: 1 + max(np.flatnonzero(list(map(bool, cells))))])
        for number, cells in lines
        if any(cells)
    ]
    start = next((at for at, (_, cells) in enumerate(rows) if any(map(_VALUE.match, cells))), len(rows))
    return rows[start:]


def _are_labels(cells: list[str]) -> bool:
    return _counts(cells) or not any(map(_VALUE.match, cells))


def _counts(cells: list[str]) -> bool:
    return len(cells) > 1 and any(
        cells == list(map(str, range(start, start + len(cells)))) for start in (0, 1)
    )
