"""Imports the studies and the user's modules afresh from a job's sources, and notes what was loaded."""

import importlib.abc
import importlib.util
import inspect
import os
import sys
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

import xlmimo
from xlmimo.disk import file_digest
from xlmimo.pipeline.run.fingerprint import STUDIES, first_digest
from xlmimo.pipeline.run.sources import FILE, USUAL_PATH, Lookup, Source, Sources
from xlmimo.study.installed import is_installed

_ONE_AT_A_TIME = threading.RLock()  # a process has one sys.modules, and a Dask worker may have many threads
_CODE = (".py", ".so", ".pyd")
_COMPILED = (".pyc", ".nbi", ".nbc")  # Python's and Numba's caches
_active: list["_Watcher"] = []
_unwatched: dict[frozenset[str], set[str]] = defaultdict(set)  # to spare each drop thousands of modules
_compile = lru_cache(maxsize=256)(importlib.abc.InspectLoader.source_to_code)


@contextmanager
def watching(sources: Sources) -> Iterator[dict[Lookup, str | None]]:
    """Gives what the block looked up. No module, and no name that it rebinds in xlmimo, outlasts it."""
    with _ONE_AT_A_TIME:
        _listen()
        path, outer = sys.path[:], _unload(sources)
        sys.path += [folder for folder in sources.folders if folder not in path]
        watcher = _Watcher(sources)
        sys.meta_path.insert(0, watcher)
        _active.append(watcher)
        try:
            yield watcher.seen
        finally:
            _active.pop()
            sys.meta_path.remove(watcher)
            watcher.finish(_unload(sources))
            sys.path[:] = path
            sys.modules.update(outer)
            vars(xlmimo).update({"experiments": outer[STUDIES]} if STUDIES in outer else {})


class _Watcher(importlib.abc.MetaPathFinder):
    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.seen: dict[Lookup, str | None] = {}
        self._usual = set(sys.path)
        self._folders = [path for path in (Path.cwd(), *map(Path, sources.folders)) if path != path.parent]
        self._read: dict[str, str] = {}
        library = [sys.modules[name] for name in list(sys.modules) if name.startswith("xlmimo.")]
        self._names = {module: dict(vars(module)) for module in (xlmimo, *library)}

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if name.startswith("xlmimo.") and not name.startswith(STUDIES):
            if (spec := PathFinder.find_spec(name, path)) and isinstance(spec.loader, SourceFileLoader):
                spec.loader = _LibraryLoader(name, spec.loader.path, self._names)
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
        visible = any(not any(part.startswith(".") for part in parts) for parts in inside)
        if (path.suffix in _CODE or visible) and path.suffix not in _COMPILED and path.is_file():
            self._read[str(path)] = ""  # as taking the digest opens it again
            self._read[str(path)] = file_digest(path)

    def _may_be_stale(self, path: Path) -> bool:
        """Numba's index follows a function's own file, but not those of its constants and helpers."""
        if path.suffix != ".nbi" or not path.exists():
            return path.suffix == ".pyc"
        files = [Path(source.origin) for source in self.sources.modules.values() if source and source.content]
        return any(file.exists() and file.stat().st_mtime_ns >= path.stat().st_mtime_ns for file in files)

    def finish(self, loaded: dict[str, ModuleType]) -> None:
        for module in loaded.values():  # an extension is loaded without an audit event
            if file := getattr(module, "__file__", None):
                self.opened(Path(file).absolute())
        served = {source.origin for source in self.sources.modules.values() if source}
        for file, digest in self._read.items():
            if not (file in served and file.endswith(".py")) and Path(file).exists():  # or it was temporary
                self.seen[FILE, file] = digest
        for module, names in self._names.items():
            vars(module).update(names)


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


def _unload(sources: Sources) -> dict[str, ModuleType]:
    """Take the watched modules out of sys.modules."""
    unwatched = _unwatched[frozenset(sources.packages)]
    unwatched.intersection_update(sys.modules)
    new = sys.modules.keys() - unwatched
    own = {name: sys.modules.pop(name) for name in new if _is_watched(sources, name)}
    unwatched |= new - own.keys()
    vars(xlmimo).pop("experiments", None)
    return own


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
