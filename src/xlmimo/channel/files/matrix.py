"""A matrix of numbers in a text file or a workbook, without the labels around it."""

import re
from pathlib import Path

import numpy as np

from xlmimo.arrays import FloatArray
from xlmimo.channel.files.decimals import parse_numbers
from xlmimo.channel.files.disk import warn
from xlmimo.channel.files.table import SUMMARIES, WORKBOOK, Row, only_sheet, split
from xlmimo.channel.files.text import read_text
from xlmimo.checks import InputError

_DELIMITERS = "\t;|, "  # a comma may also be a decimal mark, and a space padding
_VALUE = re.compile(r"[-+\N{MINUS SIGN}]?([.,]?\d|(inf|nan)$)", re.IGNORECASE)
_TITLE_OF_NAMES = re.compile(r"(ap|bs|ue|user|subarray)?[ _]?(id|index|name|no\.?|#)?", re.IGNORECASE)


def read_matrix(path: Path, encoding: str | None) -> FloatArray:
    """Titles above and columns of names are skipped, also where they are 0, 1, 2, ... or 1, 2, 3, ..."""
    if path.suffix.lower() == WORKBOOK:
        delimiter, lines = ",", only_sheet(path, "numbers", lambda rows: rows if _body(rows)[1] else None)
    else:
        text = read_text(path, encoding)
        last = text.strip().rpartition("\n")[2]
        delimiter = next((mark for mark in _DELIMITERS if mark in last), ",")
        lines = list(split(text, delimiter, strict=True))
    titles, rows = _body(lines)
    if not rows:
        raise InputError("holds no matrix of numbers: check that it is the right file")
    for number, cells in rows:
        if cells[0].lower().rstrip(":") in SUMMARIES:
            raise InputError(f"row {number} looks like a summary, not gains: remove it")
        if len(cells) != len(rows[0][1]):
            raise InputError(
                f"row {number} has {len(cells)} cells and row {rows[0][0]} has {len(rows[0][1])}: "
                "give every link a gain, and remove anything else"
            )
    kept = _columns_of_numbers(path, titles, [cells for _, cells in rows], delimiter)
    texts = {(number, f"column {at + 1}"): cells[at] for number, cells in rows for at in kept}
    return np.reshape(list(parse_numbers(texts, delimiter).values()), (len(rows), len(kept)))


def _body(lines: list[Row]) -> tuple[list[str], list[Row]]:
    """The titles, and the rows from the first number on, without blank rows and the blanks that end a row."""
    rows = [
        (number, cells[: 1 + max(at for at, cell in enumerate(cells) if cell)])
        for number, cells in lines
        if any(cells)
    ]
    start = next((at for at, (_, cells) in enumerate(rows) if any(map(_VALUE.match, cells))), len(rows))
    if start < len(rows) - 1 and _counts(list(filter(_VALUE.match, rows[start][1]))):
        start += 1
    return rows[start - 1][1] if start else [], rows[start:]


def _columns_of_numbers(path: Path, titles: list[str], rows: list[list[str]], delimiter: str) -> list[int]:
    """Only the names on the left go without a word, as any other column could have been a UE's."""
    columns, kept = [list(column) for column in zip(*rows, strict=True)], list[int]()
    if len(titles) > len(columns) and delimiter != " ":
        warn(path, f"no numbers stand below the title {titles[-1]!r}, so it is left out")
    for at, column in enumerate(columns):
        titled_as_names = len(titles) == len(columns) and at == 0 and _TITLE_OF_NAMES.fullmatch(titles[0])
        has_numbers = any(map(_VALUE.match, column))
        are_names = len(set(column)) == len(column) and (
            titled_as_names or _counts(column) or not has_numbers
        )
        if not kept and (are_names or not any(column)):
            continue
        if has_numbers:
            kept.append(at)
        else:
            warn(path, f"column {at + 1} holds no numbers, so it is left out")
    return kept


def _counts(cells: list[str]) -> bool:
    return len(cells) > 1 and any(
        cells == list(map(str, range(start, start + len(cells)))) for start in (0, 1)
    )
