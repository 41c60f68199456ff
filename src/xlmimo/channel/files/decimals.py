"""The numbers of a table, with decimal points or decimal commas."""

import re
from collections.abc import Mapping

from xlmimo.checks import InputError

Cell = tuple[int, str]  # row and column

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_PERHAPS_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_USUAL_MARK = {",": ".", ";": ","}  # by delimiter


def parse_numbers(cells: Mapping[Cell, str], delimiter: str) -> dict[Cell, float]:
    """The value of every cell. One file has one decimal mark, and nothing that separates thousands."""
    texts = {cell: text.replace("\N{MINUS SIGN}", "-") for cell, text in cells.items()}

    def show(cell: Cell) -> str:
        return f"row {cell[0]} has {cell[1]}={cells[cell][:40]!r}"

    for cell, text in texts.items():
        if not _NUMBER.fullmatch(text):
            raise InputError(f"{show(cell)}: write a finite number, without a unit or thousands separator")
    marked = {mark: [cell for cell, text in texts.items() if mark in text] for mark in ".,"}
    if all(marked.values()):
        raise InputError(
            f"{show(marked['.'][0])} but {show(marked[','][0])}: "
            "use one decimal mark and no thousands separator"
        )
    for mark, found in marked.items():
        # A column of three-decimal numbers has the mark in every cell; thousands have it only in some.
        doubtful = 0 < len(found) < len(texts) and mark != _USUAL_MARK.get(delimiter)
        if doubtful and all(_PERHAPS_THOUSANDS.fullmatch(texts[cell]) for cell in found):
            text = texts[found[0]]
            raise InputError(
                f"{show(found[0])}, where {mark!r} may mark decimals or thousands: "
                f"write {text}0 or {text.replace(mark, '')}"
            )
    return {cell: float(text.replace(",", ".")) for cell, text in texts.items()}
