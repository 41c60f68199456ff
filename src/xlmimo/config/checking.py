"""Checks a request's values, and loads the files and functions that they name."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xlmimo.checks import InputError
from xlmimo.config.composer import Request
from xlmimo.config.lookup import find_functions
from xlmimo.config.rules import check_setting, is_file_setting
from xlmimo.radio_settings import size
from xlmimo.radio_settings.fitting import fit_to_network
from xlmimo.study import memory
from xlmimo.study.installed import is_installed
from xlmimo.study.settings import Settings

_PIPELINE = ("study.", "parallel.", "max_memory_gb")  # how a job runs, which no study sees
_LARGEST_FILE = 2**30


def check_request(request: Request) -> tuple[Settings, dict[str, Any]]:
    """The study's settings, and the options study.*, parallel.* and max_memory_gb."""
    values = {
        name: value if name.startswith("study.") else check_setting(name, value, request.defaults[name])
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
    folders = [str(Path(folder).absolute()) for folder in (*sys.path, ".") if not is_installed(folder)]
    functions = find_functions(values, folders, options.get("study.own_names") or ())
    return Settings(fitted.by_name, fitted.sites, contents, functions), options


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
