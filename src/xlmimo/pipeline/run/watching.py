"""Imports the studies and the user's modules from a job's sources, and notes what was loaded."""

import importlib.abc
import importlib.util
import inspect
import os
import sys
import threading
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import xlmimo
from xlmimo.disk import file_digest
from xlmimo.pipeline.run.fingerprint import STUDIES, first_digest
from xlmimo.pipeline.run.sources import FILE, USUAL_PATH, Lookup, Source, Sources
from xlmimo.study.installed import is_installed

_ONE_AT_A_TIME = threading.RLock()  # a process has one sys.modules, and a Dask worker may have many threads
_CODE = (".py", ".so", ".pyd")
_COMPILED = (".pyc", ".nbi", ".nbc")  # Python's and Numba's caches
_active: list["Watcher"] = []
_unwatched: dict[frozenset[str], set[str]] = defaultdict(set)  # to spare each drop thousands of modules
_compile = lru_cache(maxsize=256)(importlib.abc.InspectLoader.source_to_code)


def watching(sources: Sources) -> "Watcher":
    """For one block, which imports afresh."""
    return Watcher(sources)


class _State(NamedTuple):
    path: list[str]
    modules: dict[str, ModuleType]  # the watched ones
    names: dict[ModuleType, dict[str, Any]]  # of the library's modules


class Watcher(importlib.abc.MetaPathFinder):
    """The modules that its blocks import, and the names that they rebind in xlmimo, exist in its blocks only.

    So one method's patch never reaches another's drops. seen: all that the blocks have looked up so far.
    """

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.seen: dict[Lookup, str | None] = {}
        self._inside = _State([*dict.fromkeys((*sys.path, *sources.folders))], {}, {})
        self._usual = set(self._inside.path)
        self._folders = [path for path in (Path.cwd(), *map(Path, sources.folders)) if path != path.parent]

    def __enter__(self) -> None:
        _ONE_AT_A_TIME.acquire()
        _listen()
        self._outside = self._swap(self._inside)
        self._read: dict[str, str] = {}
        sys.meta_path.insert(0, self)
        _active.append(self)

    def __exit__(self, *_: object) -> None:
        try:
            _active.pop()
            sys.meta_path.remove(self)
            self._inside = self._swap(self._outside)
            self._note_files()
        finally:
            _ONE_AT_A_TIME.release()

    def modules(self) -> list[ModuleType]:
        """Inside a block, the watched modules."""
        return [sys.modules[name] for name in _watched(self.sources)]

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if _is_library(name):
            if (spec := PathFinder.find_spec(name, path)) and isinstance(spec.loader, SourceFileLoader):
                spec.loader = _LibraryLoader(name, spec.loader.path, self._outside.names)
            return spec
        if path is None:
            path = [USUAL_PATH if entry in self._usual else str(Path(entry).absolute()) for entry in sys.path]
        elif not self.sources.is_own(name, next(iter(path), None)):
            return None
        lookup = (name, *dict.fromkeys(path))
        source, self.seen[lookup] = self.sources.find(lookup), self.sources.digest(lookup)
        if source is None or (source.content and not source.origin.endswith(".py")):
            return None  # compiled code is loaded from its file
        return importlib.util.spec_from_file_location(
            name,
            source.origin,
            loader=_SourceLoader(source),
            submodule_search_locations=None if source.folders is None else list(source.folders),
        )

    def opened(self, path: Path) -> None:
        """Code that is run by its path counts, and so do the data in the user's folders."""
        if str(path) in self._read or is_installed(str(path)):
            return
        if path.parent.name == "__pycache__" and self._may_be_stale(path):
            raise FileNotFoundError(path)  # Python and Numba then compile the source
        inside = [path.relative_to(folder).parts for folder in self._folders if path.is_relative_to(folder)]
        visible = any(not any(part.startswith(".") for part in set(parts) - {".."}) for parts in inside)
        if (path.suffix in _CODE or visible) and path.suffix not in _COMPILED and path.is_file():
            self._read[str(path)] = ""  # as taking the digest opens it again
            self._read[str(path)] = file_digest(path)

    def _may_be_stale(self, path: Path) -> bool:
        """Numba's index follows a function's own file, but not those of its constants and helpers."""
        if path.suffix != ".nbi" or not path.exists():
            return path.suffix == ".pyc"
        files = [Path(source.origin) for source in self.sources.modules.values() if source and source.content]
        return any(file.exists() and file.stat().st_mtime_ns >= path.stat().st_mtime_ns for file in files)

    def _note_files(self) -> None:
        for module in self._inside.modules.values():  # an extension is loaded without an audit event
            file = getattr(module, "__file__", None)
            if file and not file.endswith(".py") and (FILE, file) not in self.seen:
                self.opened(Path(file).absolute())
        served = {source.origin for source in self.sources.modules.values() if source}
        for file, digest in self._read.items():
            if not (file in served and file.endswith(".py")) and Path(file).exists():  # or it was temporary
                self.seen[FILE, file] = digest

    def _swap(self, state: _State) -> _State:
        library = [module for name, module in list(sys.modules.items()) if _is_library(name)]
        modules = {name: sys.modules.pop(name) for name in _watched(self.sources)}
        vars(xlmimo).pop("experiments", None)
        before = _State(sys.path[:], modules, {module: dict(vars(module)) for module in library})
        sys.path[:] = state.path
        sys.modules.update(state.modules)
        for module, names in state.names.items():
            vars(module).update(names)
        if STUDIES in state.modules:
            vars(xlmimo)["experiments"] = state.modules[STUDIES]
        return before


class _SourceLoader(importlib.abc.SourceLoader):
    """Never reads or writes a .pyc file, which misses an edit within a second that keeps the size."""

    def __init__(self, source: Source) -> None:
        self.source = source

    def get_filename(self, fullname: str) -> str:
        return self.source.origin

    def get_data(self, path: str) -> bytes:
        return self.source.content if path == self.source.origin else Path(path).read_bytes()

    def get_code(self, fullname: str) -> Any:
        return _compile(self.source.content, self.source.origin)


class _LibraryLoader(SourceFileLoader):
    def __init__(self, name: str, path: str, names: dict[ModuleType, dict[str, Any]]) -> None:
        super().__init__(name, path)
        self._names = names

    def exec_module(self, module: ModuleType) -> None:
        first_digest(Path(self.path))  # now, as an edit may be undone before the drop ends
        super().exec_module(module)
        self._names[module] = dict(vars(module))


def _is_library(name: str) -> bool:
    return name.partition(".")[0] == "xlmimo" and not name.startswith(STUDIES)


def _watched(sources: Sources) -> list[str]:
    unwatched = _unwatched[frozenset(sources.packages)]
    unwatched.intersection_update(sys.modules)
    unwatched |= {name for name in sys.modules.keys() - unwatched if not _is_watched(sources, name)}
    return list(sys.modules.keys() - unwatched)


def _is_watched(sources: Sources, name: str) -> bool:
    spec = inspect.getattr_static(sys.modules.get(name), "__spec__", None)  # without waking a lazy module
    if not isinstance(spec, ModuleSpec) or name in ("__main__", "__mp_main__"):
        return False
    return sources.is_own(name, spec.origin if spec.has_location else None)


@cache
def _listen() -> None:
    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and _active:
            file, _, flags = arguments
            if not isinstance(file, int) and not flags & (os.O_WRONLY | os.O_RDWR):
                _active[-1].opened(Path(os.fsdecode(file)).absolute())

    sys.addaudithook(audit)
