"""The code that workers import for themselves: xlmimo, Python's library and installed packages."""

import hashlib
import importlib.metadata
import platform
import sys
from collections.abc import Iterable, Mapping, Set
from functools import cache
from pathlib import Path

import xlmimo
from xlmimo.disk import file_digest
from xlmimo.study.installed import is_installed as is_installed

NUMERICAL_PACKAGES = ("numpy", "scipy", "numba", "llvmlite")
STUDIES = "xlmimo.experiments"

_ROOT = Path(xlmimo.__file__).parent
# Studies are watched as a user's files are, and no drop imports what comes after it.
_NOT_LIBRARY = (_ROOT / "experiments", _ROOT / "pipeline" / "cli", _ROOT / "pipeline" / "publish")


@cache
def library_digests() -> dict[str, str]:
    """A digest of every file of xlmimo that a drop could import, by its path in the package."""
    files = (path for path in sorted(_ROOT.rglob("*.py")) if not any(map(path.is_relative_to, _NOT_LIBRARY)))
    return {path.relative_to(_ROOT).as_posix(): file_digest(path) for path in files}


def loaded_digests() -> dict[str, str]:
    """The same for the files in use here, as they were when this process began to use them."""
    modules = [module for name, module in list(sys.modules.items()) if name.partition(".")[0] == "xlmimo"]
    return dict(filter(None, (first_digest(getattr(module, "__file__", None)) for module in modules)))


def presentation_digest() -> str:
    """A digest of all that the bundled figures are drawn with, as it is now."""
    folders = {_ROOT, *map(Path, importlib.import_module(STUDIES).__path__)}
    files = {path for folder in folders for kind in ("*.py", "*.mplstyle") for path in folder.rglob(kind)}
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in sorted(files))).hexdigest()


def versions(packages: Iterable[str]) -> dict[str, str]:
    """The versions of Python and of these distributions."""
    return {"python": ".".join(platform.python_version_tuple()[:2])} | {
        name: _version(name) for name in sorted(packages)
    }


def environment(search_path: Iterable[str]) -> dict[str, str]:
    """Every installed distribution's version, and a digest of its list of files, which a reinstall renews."""
    records = [record for folder in search_path for record in sorted(Path(folder).glob("*.dist-info/RECORD"))]
    named = ((*record.parent.stem.partition("-")[::2], record) for record in reversed(records))
    return {name.lower(): f"{version} {file_digest(record)[:12]}" for name, version, record in named}


def versions_in_use(expected: Mapping[str, str], imported: Set[str]) -> dict[str, str]:
    """This process's versions of the numerical packages, and of the expected ones that gave these modules."""
    found = {name: _version(name) for name in NUMERICAL_PACKAGES}
    for name, version in _own_environment().items():
        if expected.get(name, version) != version and not imported.isdisjoint(_modules_of(name)):
            found[name] = version
    return found


_version = cache(importlib.metadata.version)


@cache
def _own_environment() -> dict[str, str]:
    return {name: entry.split()[0] for name, entry in environment(sys.path).items()}


@cache
def _modules_of(distribution: str) -> set[str]:
    return {file.parts[0].partition(".")[0] for file in importlib.metadata.files(distribution) or ()}


@cache
def first_digest(file: str | None) -> tuple[str, str] | None:
    """A file of xlmimo by its path in the package, with its digest when it was first asked for."""
    if file is None or not (path := Path(file)).is_relative_to(_ROOT) or not path.exists():
        return None
    return path.relative_to(_ROOT).as_posix(), file_digest(path)
