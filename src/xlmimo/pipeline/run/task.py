"""What a worker needs to compute a drop. It travels whole, so workers need no shared file system."""

import gc
import hashlib
import importlib
import json
import pkgutil
import sys
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from xlmimo.pipeline.run.cache import encode
from xlmimo.pipeline.run.fingerprint import Fingerprint
from xlmimo.pipeline.run.sources import Seen, Sources
from xlmimo.pipeline.run.watching import Watcher
from xlmimo.study.drop import Attachment, Drop
from xlmimo.study.errors import PartError, RunError, describe
from xlmimo.study.generators import reseed
from xlmimo.study.processes import limit_threads
from xlmimo.study.settings import Settings

DERIVED = "derived"  # the attachment that holds what `derive` gave

_imported_by_drops: set[str] = set()
_watchers: dict[str, Watcher] = {}  # of the latest task in this process, whose modules are imported once


class DropError(RunError):
    """A task's own fault, which need not stop another task. The other arguments are those of an `Answer`."""

    def __init__(self, message: str, attached: Sequence[Attachment] = (), part: str | None = None) -> None:
        super().__init__(message)
        self.attached, self.part = attached, part


@dataclass(frozen=True)
class Answer:
    """A drop's encoded rows or the text of its failure, and the files that it loaded."""

    result: bytes | str
    seen: Seen
    attached: Sequence[Attachment]  # before a failure
    part: str | None = None  # if only this one failed


@dataclass(frozen=True, eq=False)
class Task:
    """A module's `simulate` with its settings, or its `derive`."""

    module: str
    settings: Settings
    inputs: dict[str, str]  # digests of the files that settings name
    sources: Sources
    installed: Fingerprint
    derives: bool = False
    token: str = ""  # the same for drops that may share imported modules

    @property
    def is_ours(self) -> bool:
        """Whether no code of the user's takes part."""
        return all(target.startswith("xlmimo.") for target in (self.module, *self._targets()))

    @property
    def identity(self) -> dict[str, Any]:
        """Everything that the numbers depend on, but for the files that each drop is seen to load."""
        return {
            "derive" if self.derives else "simulate": self.module,
            "settings": dict(self.settings),
            "functions": {name: repr(function) for name, function in self.settings.functions.items()},
            "files": self.inputs,
            "versions": self.installed.versions,
            "code": self.installed.library,
            "environment": None if self.is_ours else self.installed.packages,
            "folder": None if self.is_ours else self.sources.working_folder,
        }

    @property
    def key(self) -> str:
        """The name of the task's cache folder."""
        return hashlib.sha256(json.dumps(self.identity, sort_keys=True).encode()).hexdigest()[:24]

    def with_values(self, values: Mapping[str, Any]) -> "Task":
        """The same task with these settings added or changed."""
        return replace(self, settings=self.settings.with_values(values))

    def for_worker(self) -> "Task":
        """With the sources that are known by now, to be imported afresh."""
        return replace(self, sources=self.sources.copy(), token=uuid.uuid4().hex)

    def __call__(self, index: int) -> Answer:
        """Compute one drop."""
        before = set(sys.modules)
        result: bytes | str
        rows: list[Any] = []
        part = None
        if (watcher := _watchers.get(self.token)) is None or not self.token:
            _watchers.clear()
            watcher = _watchers[self.token] = Watcher(self.sources)
        with watcher:
            try:
                for row in self._rows(index, watcher):  # a study may change a row after yielding it
                    rows.append(row if isinstance(row, Attachment) else dict(row))
                result, rows = encode(rows), []
            except (Exception, SystemExit) as error:
                result = f"{'derive' if self.derives else f'drop {index}'}: {describe(error)}"
                part = error.part if isinstance(error, PartError) else None
        gc.collect(1)  # or arrays caught in a cycle would pile up between the rare collections
        _imported_by_drops.update(name.partition(".")[0] for name in sys.modules.keys() - before)
        self.installed.check_worker(_imported_by_drops)
        return Answer(result, dict(watcher.seen), [row for row in rows if isinstance(row, Attachment)], part)

    def _targets(self) -> list[str]:
        named = [value for name, value in self.settings.items() if name.endswith("._target_")]
        return [*named, *(function.target for function in self.settings.functions.values())]

    def _rows(self, index: int, watcher: Watcher) -> Any:
        study, drop = importlib.import_module(self.module), Drop(self.settings["seed"], index)
        if not self.is_ours:
            for target in self._targets():  # now, so that their generators are there to be seeded
                with suppress(ImportError, AttributeError, ValueError):  # whoever uses it will say
                    pkgutil.resolve_name(target)
            reseed(watcher.modules(), drop.seed)
        limit_threads()
        if self.derives:
            return [Attachment(DERIVED, json.dumps(study.derive(self.settings)))]
        return study.simulate(self.settings, drop)
