"""The code that workers import for themselves: xlmimo and installed packages."""

import hashlib
import importlib.metadata
import sys
from collections.abc import Set
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import xlmimo
from xlmimo.disk import file_digest
from xlmimo.study.errors import RunError

STUDIES = "xlmimo.experiments"

_NUMERICAL = ("numpy", "scipy", "numba", "llvmlite")
_ROOT = Path(xlmimo.__file__).parent
# Studies are watched as a user's files are, and no drop imports what comes after it.
_NOT_LIBRARY = (_ROOT / "experiments", _ROOT / "pipeline" / "cli", _ROOT / "pipeline" / "publish")

first_digest = cache(file_digest)  # of a file of xlmimo, as this process first met it


@dataclass(frozen=True)
class Fingerprint:
    """What a run started with."""

    library: dict[str, str]  # a digest of every file of xlmimo that a drop could import
    versions: dict[str, str]  # of Python and the numerical packages
    packages: dict[str, str]  # every installed one's version and a digest that a reinstall renews

    @classmethod
    def here(cls) -> "Fingerprint":
        """Of this process."""
        return cls(_library(), _versions(), _packages())

    def check_worker(self, imported: Set[str]) -> None:
        """Refuse to compute with other code. imported: the top-level modules that drops have loaded here."""
        for file, digest in self.library.items():
            module = f"xlmimo/{file}".removesuffix(".py").removesuffix("/__init__").replace("/", ".")
            if module in sys.modules and first_digest(_ROOT / file) != digest:
                raise RunError(
                    f"a worker has other code in xlmimo/{file} than the run started with: "
                    "run the command again, after updating and restarting any Dask workers"
                )
        theirs = self.packages | self.versions
        for name, entry in (_first_packages() | _versions()).items():
            found, expected = entry.split()[0], theirs.get(name, entry).split()[0]
            if found != expected and (name in self.versions or imported & _modules_of(name)):
                raise RunError(f"a worker has {name} {found}, not {expected}: install the same versions")


def presentation_digest() -> str:
    """A digest of all that the bundled figures are drawn with, as it is now."""
    folders = {_ROOT, *map(Path, importlib.import_module(STUDIES).__path__)}
    files = {path for folder in folders for kind in ("*.py", "*.mplstyle") for path in folder.rglob(kind)}
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in sorted(files))).hexdigest()


@cache
def _library() -> dict[str, str]:
    files = (path for path in sorted(_ROOT.rglob("*.py")) if not any(map(path.is_relative_to, _NOT_LIBRARY)))
    return {path.relative_to(_ROOT).as_posix(): file_digest(path) for path in files}


@cache
def _versions() -> dict[str, str]:
    python = "{}.{}".format(*sys.version_info)
    return {"python": python} | {name: importlib.metadata.version(name) for name in _NUMERICAL}


def _packages() -> dict[str, str]:
    records = [record for folder in sys.path for record in sorted(Path(folder).glob("*.dist-info/RECORD"))]
    named = ((*record.parent.stem.partition("-")[::2], record) for record in reversed(records))
    return {name.lower(): f"{version} {file_digest(record)[:12]}" for name, version, record in named}


_first_packages = cache(_packages)


@cache
def _modules_of(distribution: str) -> set[str]:
    return {file.parts[0].partition(".")[0] for file in importlib.metadata.files(distribution) or ()}
