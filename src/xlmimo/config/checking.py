"""Checks a request's values, and loads the files and functions that they name."""

from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from xlmimo.checks import InputError
from xlmimo.config.composer import Request
from xlmimo.config.lookup import find_functions
from xlmimo.config.rules import check_setting, is_file_setting
from xlmimo.radio_settings import size
from xlmimo.radio_settings.fitting import fit_to_network
from xlmimo.study import memory
from xlmimo.study.settings import Settings
from xlmimo.study.splits import check_drops, check_split, setups_of

_PIPELINE = ("study.", "parallel.", "max_memory_gb")  # how a job runs, which no study sees
_LARGEST_FILE = 2**30


def check_request(request: Request, *, finds_functions: bool = True) -> tuple[Settings, dict[str, Any]]:
    """The study's settings, and the options study.*, parallel.* and max_memory_gb."""
    is_bundled = str(request.values.get("study.module")).startswith("xlmimo.")
    check = partial(check_setting, is_bundled=is_bundled, takes_lists="study.takes_lists" in request.values)
    values = {
        name: value if name.startswith("study.") else check(name, value, request.defaults[name])
        for name, value in request.values.items()
    }
    if not isinstance(values.get("drops"), int) or not isinstance(values["seed"], int):
        raise InputError(
            f"experiment={request.experiment}: its YAML must give drops, and one value of it and seed"
        )
    options = {name: values.pop(name) for name in list(values) if name.startswith(_PIPELINE)}
    files = input_files(values)
    contents = {name: _read(name, path) for name, path in files.items() if not name.startswith("network.")}
    limit = memory.limit_bytes(options["max_memory_gb"])
    fitted = fit_to_network(values, request.chosen, size.largest_array(limit))
    own_names = options.get("study.own_names") or ()
    functions = find_functions(values, own_names, is_bundled) if finds_functions else {}
    settings = Settings(**vars(fitted), contents=contents, functions=functions)
    if "study.takes_lists" in options:
        settings = _fit_defaults(settings, values, request.chosen)
    return settings, options


def _fit_defaults(settings: Settings, asked: Mapping[str, Any], chosen: Collection[str]) -> Settings:
    """A file's split limits the drops. On an axis of subarrays, each point has its own subarrays per UE."""
    check_split(settings)
    if "drops" in chosen:
        check_drops("drops", settings["drops"], settings)
    elif setups := setups_of(settings):
        settings = settings.with_values({"drops": min(settings["drops"], len(setups))})
    if (
        isinstance(counts := settings.get("array.num_subarrays"), tuple)
        and "subarrays_per_user" not in chosen
    ):
        return settings.with_values({"subarrays_per_user": min(asked["subarrays_per_user"], max(counts))})
    return settings


def input_files(values: Mapping[str, Any]) -> dict[str, Path]:
    """The files that settings name."""
    return {name: _check_file(name, path) for name, path in values.items() if is_file_setting(name) and path}


def _check_file(name: str, value: Any) -> Path:
    if not isinstance(value, str) or not Path(value).is_file():
        raise InputError(f"{name}={value}: must be an existing file")
    return Path(value)


def _read(name: str, path: Path) -> bytes:
    if path.stat().st_size > _LARGEST_FILE:
        raise InputError(f"{name}={path}: must be at most 1 GiB, as it is sent to the workers")
    return path.read_bytes()
