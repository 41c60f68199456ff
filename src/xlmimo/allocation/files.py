"""Allocations on disk: JSON with the attributes under their own names, or the cell-free book's .mat."""

import json
from pathlib import Path
from typing import Any

from xlmimo.allocation import matlab
from xlmimo.channel.files.disk import PathLike, as_path, check_version, reading, writing
from xlmimo.channel.files.text import read_text
from xlmimo.checks import InputError
from xlmimo.link.allocation import Allocation

FORMAT_VERSION = 2

_REQUIRED = ("format_version", "pilot_length", "pilots", "serving")
_SINCE_VERSION_2 = ("pilot_power", "downlink_power")
_OPTIONAL = ("power", "weights", *_SINCE_VERSION_2)


def allocation_text(allocation: Allocation) -> str:
    """The JSON of an allocation, with one line per UE in its matrices so that it can be edited."""
    if not isinstance(allocation, Allocation):
        raise InputError(f"allocation is a {type(allocation).__name__}: must be an Allocation")
    newer = {
        key: power.tolist() for key in _SINCE_VERSION_2 if (power := getattr(allocation, key)) is not None
    }
    fields = {
        "format_version": FORMAT_VERSION if newer else 1,
        "pilot_length": allocation.pilot_length,
        "pilots": allocation.pilots.tolist(),
        "serving": allocation.serving.astype(int).tolist(),
        "power": None if allocation.power is None else allocation.power.tolist(),
        "weights": None if allocation.weights is None else allocation.weights.tolist(),
        **newer,
    }
    text = ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in fields.items())
    rows = text.replace("[[", "[\n    [").replace("], [", "],\n    [").replace("]]", "]\n  ]")
    return f"{{\n{rows}\n}}\n"


def save_allocation(allocation: Allocation, path: PathLike) -> None:
    """Write JSON, from which `load_allocation` gets the same allocation bit for bit, or a .mat file."""
    text, file = allocation_text(allocation), as_path(path)
    if _is_mat(file):
        matlab.save(allocation, file)
    else:
        with writing(file) as stream:
            stream.write(text.encode())


def load_allocation(
    path: PathLike, *, setup: int | None = None, num_subarrays: int | None = None
) -> Allocation:
    """Read what `save_allocation` or `plan` wrote, or `pilotIndex`, `D` and `tau_p` from a .mat file.

    setup: which set-up to take, counted from 1, if the file holds several.
    num_subarrays: for a .mat file without `D`, which means that all of them serve every UE.
    """
    return read_allocation(as_path(path), as_path(path), setup, num_subarrays)


def read_allocation(
    file: Path, name: Path, setup: int | None, num_subarrays: int | None = None
) -> Allocation:
    """The same from a file that messages call `name`, as it may be a copy."""
    with reading(file, name):
        if _is_mat(file):
            return matlab.read(file, name, setup, num_subarrays)
        return allocation_from_text(read_text(file))


def _is_mat(file: Path) -> bool:
    return file.suffix.lower() == ".mat"


def allocation_from_text(text: str) -> Allocation:
    """The reverse of `allocation_text`."""
    fields = _parse(text)
    if "format_version" in fields:
        check_version(fields["format_version"], FORMAT_VERSION)
    if missing := [key for key in _REQUIRED if key not in fields]:
        raise InputError(f"{missing[0]} is missing: an allocation needs {', '.join(_REQUIRED)}")
    if unknown := [key for key in fields if key not in _REQUIRED + _OPTIONAL]:
        raise InputError(f"{unknown[0]!r} would be ignored: use only {', '.join(_REQUIRED + _OPTIONAL)}")
    for key in ("pilots", "serving", *_OPTIONAL):
        if fields.get(key) is not None:
            _check_numbers(key, fields[key])
    optional = {key: fields.get(key) for key in _OPTIONAL}
    return Allocation(fields["pilots"], fields["serving"], fields["pilot_length"], **optional)


def _check_numbers(key: str, value: Any) -> None:
    """NumPy would take true for 1, and would not say which entry is text or null."""
    allowed = (int, float, bool) if key == "serving" else (int, float)
    pending = [(key, value)]
    while pending:
        name, entry = pending.pop()
        if isinstance(entry, list):
            pending += reversed([(f"{name}[{index}]", item) for index, item in enumerate(entry)])
        elif type(entry) not in allowed:
            hint = ", or -1 for a UE that is not scheduled" if key == "pilots" else ""
            raise InputError(f"{name} is {json.dumps(entry)[:40]}: write a number without quotes{hint}")


def _parse(text: str) -> dict[str, Any]:
    try:
        fields = json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"is not valid JSON ({error}): correct it, or copy it again if it is cut off"
        ) from None
    if not isinstance(fields, dict):
        raise InputError(f"is not an allocation: write one JSON object with {', '.join(_REQUIRED)}")
    return fields


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"{key!r} is given twice: keep one")
        fields[key] = value
    return fields
