"""Tells a user's own files from those of Python, of xlmimo and of installed packages."""

import csv
import sys
import sysconfig
from functools import cache
from pathlib import Path

import xlmimo

_ROOT = Path(xlmimo.__file__).parent
_STANDARD = {Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib", "purelib", "platlib")}
_STANDARD.add(Path(sys.base_exec_prefix, "DLLs"))  # Windows keeps the compiled modules beside Lib


@cache
def is_installed(file: str) -> bool:
    """Whether a file or folder is part of Python, of xlmimo, or of what pip installed anywhere."""
    path = Path(file).absolute()
    return any(
        folder in (_ROOT, *_STANDARD)
        or folder.name in ("site-packages", "dist-packages")
        or path in _recorded(folder)
        for folder in (path, *path.parents)
    )


@cache
def _recorded(folder: Path) -> set[Path]:
    """What `pip install --target` put into a folder, which may hold the user's own files as well."""
    texts = (record.read_text("utf-8") for record in folder.glob("*.dist-info/RECORD"))
    files = [Path(row[0]) for text in texts for row in csv.reader(text.splitlines()) if row]
    return {folder / part for file in files for part in (file, *file.parents[:-1])}
