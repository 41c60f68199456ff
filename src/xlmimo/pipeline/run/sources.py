"""A job's view of the studies' and the user's files. Each is read once, and those bytes run everywhere."""

import hashlib
import importlib
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

from xlmimo.disk import file_digest
from xlmimo.pipeline.run.fingerprint import STUDIES
from xlmimo.study.installed import is_installed

# A module's name and the folders in which it was sought, or FILE and the path of a file that was read.
Lookup = tuple[str, ...]
Seen = Mapping[Lookup, str | None]  # the digest that each lookup found; None is absent or installed
FILE = ""
USUAL_PATH = "*"  # stands for `Sources.search_path` among a lookup's folders


@dataclass(frozen=True)
class Source:
    """A module's file. A package has folders; one without __init__.py has no content."""

    origin: str
    content: bytes
    folders: tuple[str, ...] | None

    @property
    def digest(self) -> str:
        """The place counts too, as code can find other files from it."""
        return hashlib.sha256(repr((self.origin, self.folders)).encode() + self.content).hexdigest()


@dataclass(frozen=True)
class Sources:
    """packages: those that count as the user's own, although they are installed."""

    search_path: tuple[str, ...]
    working_folder: str
    packages: tuple[str, ...]
    modules: dict[Lookup, Source | None] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)

    @classmethod
    def here(cls, study: str) -> "Sources":
        """For this process's import path, and then the current folder."""
        importlib.invalidate_caches()
        path = dict.fromkeys(str(Path(entry).absolute()) for entry in (*sys.path, "."))
        return cls(tuple(path), str(Path.cwd()), tuple({STUDIES, study.partition(".")[0]} - {"xlmimo"}))

    @property
    def folders(self) -> list[str]:
        """Where the user's modules are sought."""
        return [folder for folder in self.search_path if not is_installed(folder)]

    def copy(self) -> "Sources":
        """For a worker, while this one goes on growing."""
        return replace(self, modules=dict(self.modules), files={})

    def is_own(self, name: str, file: str | None) -> bool:
        """Whether a module is watched, and not left to its package's version."""
        if any(name == package or name.startswith(f"{package}.") for package in self.packages):
            return True
        return file is not None and name.partition(".")[0] != "xlmimo" and not is_installed(file)

    def find(self, lookup: Lookup) -> Source | None:
        """The user's module, as it was when it was first asked for."""
        if lookup not in self.modules:
            self.modules[lookup] = self._read(*lookup)
        return self.modules[lookup]

    def digest(self, lookup: Lookup) -> str | None:
        """What a lookup gives in this view."""
        if lookup[0] != FILE:
            return source.digest if (source := self.find(lookup)) else None
        if (path := lookup[1]) not in self.files and Path(path).is_file():
            self.files[path] = file_digest(Path(path))
        return self.files.get(path)

    def differences(self, seen: Seen) -> list[Lookup]:
        """The lookups for which a drop saw something else."""
        return [lookup for lookup, digest in seen.items() if self.digest(lookup) != digest]

    def _read(self, name: str, *folders: str) -> Source | None:
        path = [
            each for folder in folders for each in (self.search_path if folder == USUAL_PATH else [folder])
        ]
        spec = _find_spec(name, path)
        if spec is None:
            return None
        inside = None if spec.submodule_search_locations is None else tuple(spec.submodule_search_locations)
        origin = spec.origin if spec.has_location else inside[0] if inside else None
        if origin is None or not self.is_own(name, origin):
            return None
        loader: Any = spec.loader
        return Source(origin, loader.get_data(origin) if spec.has_location else b"", inside)


def _find_spec(name: str, path: list[str]) -> ModuleSpec | None:
    """As Python finds it, but without importing its package, which would run the user's code."""
    finders: list[Any] = [finder for finder in sys.meta_path if not hasattr(finder, "sources")]
    for finder in finders:
        if finder is PathFinder:
            spec = PathFinder.find_spec(name.rpartition(".")[2], path)
        else:  # such as that of an editable install
            spec = finder.find_spec(name, path if "." in name else None)
        if spec:
            return spec
    return None
