"""What each setting may be."""

from functools import partial
from typing import Any

from xlmimo.checks import (
    LARGEST_COUNT,
    InputError,
    Rule,
    check_count,
    check_flag,
    check_integer,
    check_number,
    check_text,
    optional,
)
from xlmimo.radio_settings import rules as radio

_ONE_VALUE = ("seed", "drops", "max_memory_gb", "parallel.n_jobs", "reference")
_LISTS_OF_TEXT = ("power_control", "metrics", "array.antennas")


def check_setting(
    name: str, value: Any, default: Any, *, is_bundled: bool = False, takes_lists: bool = False
) -> Any:
    """The value in its canonical type. A setting whose declared default is a list is an axis: a tuple.

    takes_lists: any list of numbers is an axis too, and so is a list of power rules or metrics.
    """
    rule = radio.BUNDLED_RULES.get(name) if is_bundled else None
    rule = rule or _rule(name, default if isinstance(default, list) else [default])
    if not isinstance(default, list) and not (takes_lists and _can_be_axis(name, value)):
        if isinstance(value, list):
            choices = ",".join(map(str, value))
            hint = radio.LIST_HINTS.get(name, ", or from Python call once for each" * takes_lists)
            raise InputError(
                f"{name}=[{choices}]: this experiment takes one value; sweep with -m {name}={choices}{hint}"
            )
        return rule(name, value)
    axis = tuple(rule(name, point) for point in (value if isinstance(value, list) else [value]))
    if not axis or len(set(axis)) < len(axis):
        raise InputError(f"{name}={list(axis)}: must list at least one value, and each value once")
    return axis


def is_file_setting(name: str) -> bool:
    """Whether the setting names a file, whose bytes then count as part of it."""
    return name.endswith((".path", "_path"))


def _can_be_axis(name: str, value: Any) -> bool:
    if not isinstance(value, list) or name in _ONE_VALUE:
        return False
    return name in _LISTS_OF_TEXT or all(type(point) in (int, float) for point in value)


def _rule(name: str, defaults: list[Any]) -> Rule:
    if name in _RULES:
        return _RULES[name]
    if is_file_setting(name):
        return optional(check_text)
    # A study's own setting takes after its default; the study's check() does the rest.
    kinds = {type(default) for default in defaults}
    if kinds == {bool}:
        return check_flag
    if kinds == {int} and min(defaults) >= 0:
        return partial(check_count, low=min(1, *defaults))
    if kinds and kinds <= {int, float}:
        return check_number if float in kinds else partial(check_count, low=-LARGEST_COUNT)
    return check_text if kinds == {str} else _scalar


def _scalar(name: str, value: Any) -> Any:
    if value is not None and not isinstance(value, str | int):
        check_number(name, value)
    return value


def check_workers(name: str, value: Any) -> int:
    """A number of processes."""
    if type(value) is not int or not (value == -1 or 1 <= value <= 4096):
        raise InputError(f"{name}={value}: must be a whole number from 1 to 4096, or -1 for one per core")
    return value


def _address(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise InputError(
            f"{name}={value}: must be the Dask scheduler's address, such as tcp://127.0.0.1:8786"
        )
    return value


_RULES: dict[str, Rule] = radio.RULES | {
    "seed": partial(check_integer, low=0),
    "drops": partial(check_count, high=10**7),
    "max_memory_gb": optional(partial(check_number, high=1e9, positive=True)),
    "parallel.n_jobs": check_workers,
    "parallel.address": _address,
}
