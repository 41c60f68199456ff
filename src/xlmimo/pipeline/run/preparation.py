"""Turns a request into a job that is known to be sound, before any work."""

import importlib
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from xlmimo.checks import InputError
from xlmimo.config.checking import check_request, input_files
from xlmimo.config.composer import Request
from xlmimo.disk import file_digest
from xlmimo.pipeline.run.fingerprint import Fingerprint, presentation_digest
from xlmimo.pipeline.run.job import Job
from xlmimo.pipeline.run.provenance import provenance
from xlmimo.pipeline.run.sources import Sources
from xlmimo.pipeline.run.task import Task
from xlmimo.pipeline.run.watching import watching
from xlmimo.radio_settings import size
from xlmimo.study import memory
from xlmimo.study.settings import Settings

_NOT_SIMULATED = ("drops", "precision")  # hidden from simulate, so that no drop can depend on them


def prepare(request: Request) -> Job:
    """Check every setting, load the files that they name, and let the study check the rest."""
    sources = Sources.here(str(request.values.get("study.module")))
    with watching(sources):
        return _prepare(request, sources)


def _prepare(request: Request, sources: Sources) -> Job:
    settings, options = check_request(request)
    files = input_files(settings)
    digests = {name: file_digest(path) for name, path in files.items()}
    limit = memory.limit_bytes(options["max_memory_gb"])
    study = _import_study("study.module", options["study.module"])
    simulating = _simulating(study, options)
    _check_names(options, settings)
    needed = study.memory(settings) if hasattr(study, "memory") else size.drop_bytes(settings)
    max_workers = memory.workers_that_fit(needed, limit, size.size_settings(settings))
    if hasattr(study, "check"):
        study.check(settings)
    hidden = (*_NOT_SIMULATED, *(options.get("study.not_simulated") or ()))
    visible = replace(settings, by_name={name: settings[name] for name in settings if name not in hidden})
    return Job(
        experiment=request.experiment,
        overrides=request.overrides,
        settings=settings,
        options=options,
        task=Task(simulating.__name__, visible, digests, sources, Fingerprint.here()),
        derives=hasattr(simulating, "derive"),
        presentation=presentation_digest(),
        inputs=tuple(path.resolve() for path in files.values()),
        provenance=provenance(),
        outputs=Path("outputs").absolute(),
        max_workers=max_workers,
    )


def _simulating(study: ModuleType, options: dict[str, Any]) -> ModuleType:
    """The module that a drop imports. A study that inherits study.drops_from may have its own `simulate`."""
    if name := options.get("study.drops_from"):
        shared = _import_study("study.drops_from", name)
        if study.simulate is shared.simulate:
            return shared
    return study


def _check_names(options: dict[str, Any], settings: Settings) -> None:
    if (name := options.get("study.separately")) and not isinstance(settings.get(name), tuple):
        raise InputError(f"study.separately={name}: must name a setting whose default is a list")
    hidden = options.get("study.not_simulated") or []
    if not isinstance(hidden, list) or not set(hidden) <= settings.keys() - {"seed"}:
        raise InputError(f"study.not_simulated={hidden}: must be a list of the study's own settings")


def _import_study(setting: str, name: Any) -> ModuleType:
    if not isinstance(name, str) or not all(map(str.isidentifier, name.split("."))) or name.endswith(".py"):
        raise InputError(f"{setting}={name}: must be an import path, such as my_study for my_study.py")
    try:
        study = importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise InputError(
            f"{setting}={name}: cannot import {error.name}; "
            "a module of your own belongs in the --config-dir folder, or must be installed"
        ) from None
    if not callable(getattr(study, "simulate", None)):
        raise InputError(f"{setting}={name}: must define simulate(settings, drop)")
    return study
