"""Files that are either whole or absent, and tables that are safe to open in a spreadsheet."""

from __future__ import annotations

import hashlib
import os
import uuid
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_atomically(path: Path, content: bytes | str) -> None:
    """Write beside the file and rename, so that no reader and no crash meets half of it."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content.encode() if isinstance(content, str) else content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def check_writable(folder: Path) -> None:
    """Find a full disk or a read-only folder before the work and not after it."""
    probe = folder / f".probe-{uuid.uuid4().hex}"
    try:
        write_atomically(probe, os.urandom(4096))
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(folder)) from None
    probe.unlink()


def file_digest(path: Path) -> str:
    """SHA-256 of the file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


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
