"""Tables that are safe to open in a spreadsheet."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_text(table: pd.DataFrame) -> str:
    """The table as CSV with every digit. Text that a spreadsheet would run as a formula gets a leading '."""
    safe = table.copy()
    for name, column in table.items():
        if column.dtype.kind == "O":
            safe[name] = column.astype(object).map(as_text, na_action="ignore").astype(object)
    return safe.rename(columns=as_text).to_csv(index=False, lineterminator="\n")


def as_text(cell: object) -> str:
    """A cell as it is written."""
    if not isinstance(cell, str):
        return str(cell)  # or pandas would turn a column's whole numbers into floats
    cell = cell.replace("\r\n", "\n").replace("\r", "\n")  # a bare \r is left unquoted and starts a row
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith("\t") else cell
