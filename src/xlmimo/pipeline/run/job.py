"""A checked experiment, ready to run."""

import importlib
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from types import ModuleType
from typing import Any

from xlmimo.pipeline.run.task import Task
from xlmimo.study.settings import Settings


@dataclass(frozen=True)
class Job:
    """One experiment with one set of checked settings."""

    experiment: str
    overrides: tuple[str, ...]
    settings: Settings
    options: dict[str, Any]  # study.*, parallel.* and max_memory_gb
    task: Task
    derives: bool  # whether the study has a `derive` to run before its drops
    presentation: str  # a digest of the code that draws figures
    provenance: dict[str, Any]
    inputs: tuple[Path, ...]  # the files that settings name
    outputs: Path  # holds the cache and the MLflow store
    max_workers: int  # that fit in memory
    side_by_side: int = 1  # jobs of a sweep that share this machine

    @property
    def study(self) -> ModuleType:
        """The study's module. While the task's sources are watched, it comes from them."""
        return importlib.import_module(self.options["study.module"])

    @property
    def config(self) -> dict[str, Any]:
        """The whole resolved configuration, by dotted name."""
        return {"experiment": self.experiment, **self.settings, **self.options}

    def default_folder(self) -> Path:
        """A new folder, named as hydra.run.dir names them."""
        return self.outputs / self.experiment / datetime.now().strftime("%Y-%m-%d_%H-%M-%S_%f")
