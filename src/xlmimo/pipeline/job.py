"""Turns a request into a job that is known to be sound, before any work."""

import importlib
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from xlmimo.checks import InputError
from xlmimo.pipeline import memory
from xlmimo.pipeline.config import Request
from xlmimo.pipeline.rules import check_setting, is_file_setting
from xlmimo.pipeline.settings import Settings
from xlmimo.pipeline.sites import fit_to_network
from xlmimo.pipeline.storage import file_digest

_PIPELINE = ("study.", "parallel.", "max_memory_gb")  # how a job runs, which no study sees
_LARGEST_FILE = 2**30


@dataclass(frozen=True)
class Job:
    """One experiment with one set of checked settings."""

    experiment: str
    overrides: tuple[str, ...]
    settings: Settings
    options: dict[str, Any]  # study.*, parallel.* and max_memory_gb
    file_digests: dict[str, str]
    outputs: Path  # holds the cache and the MLflow store
    import_path: tuple[str, ...]  # a launcher's processes do not inherit it
    max_workers: int = sys.maxsize

    @property
    def study(self) -> ModuleType:
        """The study's module."""
        sys.path.extend(folder for folder in self.import_path if folder not in sys.path)
        name = self.options["study.module"]
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            raise InputError(
                f"study.module={name}: cannot import {error.name}; "
                "a module of your own belongs in the --config-dir folder, or must be installed"
            ) from None


def prepare(request: Request) -> Job:
    """Check every setting, load the files that they name, and let the study check the rest."""
    values = {
        name: value if name.startswith("study.") else check_setting(name, value, request.defaults[name])
        for name, value in request.values.items()
    }
    if "drops" not in values:
        raise InputError(f"experiment={request.experiment}: its YAML must give drops")
    options = {name: values.pop(name) for name in list(values) if name.startswith(_PIPELINE)}
    _check_effect(values, request)
    files = {name: _check_file(name, path) for name, path in values.items() if is_file_setting(name) and path}
    digests = {name: file_digest(path) for name, path in files.items()}
    contents = {name: _read(name, path) for name, path in files.items() if not name.startswith("network.")}
    settings = replace(fit_to_network(values, request.chosen), contents=contents)
    outputs = Path("outputs").absolute()
    job = Job(request.experiment, request.overrides, settings, options, digests, outputs, tuple(sys.path))
    study = job.study
    if not callable(getattr(study, "simulate", None)):
        raise InputError(f"study.module={study.__name__}: must define simulate(settings, drop)")
    if hasattr(study, "check"):
        study.check(settings)
    needed = study.memory(settings) if hasattr(study, "memory") else memory.estimate(settings)
    return replace(job, max_workers=memory.workers_that_fit(needed, options["max_memory_gb"], settings))


def _check_effect(values: dict[str, Any], request: Request) -> None:
    name = "channel.angular_spread_deg"
    if name in request.chosen and values.get("correlation") in ("uncorrelated", ("uncorrelated",)):
        raise InputError(f"{name}={values[name]}: has no effect with correlation=uncorrelated; leave it out")


def _check_file(name: str, value: Any) -> Path:
    if not isinstance(value, str) or not Path(value).is_file():
        raise InputError(f"{name}={value}: must be an existing file")
    return Path(value)


def _read(name: str, path: Path) -> bytes:
    if path.stat().st_size > _LARGEST_FILE:
        raise InputError(f"{name}={path}: must be at most 1 GiB, as it is sent to the workers")
    return path.read_bytes()
