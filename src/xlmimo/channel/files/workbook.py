"""The cells of an Excel workbook, as text."""

import io
import warnings
import zipfile
from contextlib import closing
from pathlib import Path

import openpyxl

from xlmimo.channel.files.disk import unpacking
from xlmimo.channel.files.text import MAX_TEXT_BYTES
from xlmimo.checks import InputError


def read_sheets(path: Path) -> dict[str, list[list[str]]]:
    """Each sheet's rows from its first. A formula gives the value that was saved with it."""
    content = io.BytesIO(path.read_bytes())
    if content.read(2) != b"PK":
        raise InputError("is not an .xlsx workbook, or has a password: save it again as .xlsx or .csv")
    with unpacking("the workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that it does not read
        if sum(member.file_size for member in zipfile.ZipFile(content).infolist()) > MAX_TEXT_BYTES:
            raise InputError(f"unpacks to more than {MAX_TEXT_BYTES:,} bytes: save the positions alone")
        with closing(openpyxl.load_workbook(content, read_only=True, data_only=True)) as workbook:
            sheets = {}
            for sheet in workbook.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                rows = sheet.iter_rows(values_only=True)
                sheets[sheet.title] = [["" if cell is None else str(cell) for cell in row] for row in rows]
            return sheets


def hidden_rows(path: Path, title: str) -> set[int]:
    """Their numbers in a sheet that `read_sheets` has read. The read-only mode does not tell them."""
    with unpacking("the workbook"), warnings.catch_warnings(action="ignore"):
        sheet = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), keep_links=False)[title]
    return {number for number, row in sheet.row_dimensions.items() if row.hidden}
