"""What each number of a deployment may be. The deployments share the names of their settings."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any, TypeVar

from xlmimo.channel.geometry import panel_shape
from xlmimo.checks import InputError, check_flag, check_integer, check_number

_Model = TypeVar("_Model")

_length = partial(check_number, low=0, high=1e6)
_positive_length = partial(check_number, high=1e6, positive=True)
_shadowing = partial(check_number, low=0, high=30)

LIMITS: dict[str, Callable[[str, Any], Any]] = {
    "num_subarrays": check_integer,
    "antennas": lambda _, value: panel_shape(value),
    "correlated": check_flag,
    "subarray_spacing_m": _positive_length,
    "wavelength_m": _positive_length,
    "los_certain_m": _positive_length,
    "los_decay_m": _positive_length,
    "area_side_m": _positive_length,
    "height_above_users_m": _positive_length,
    "shadowing_distance_m": _positive_length,
    "flat_within_m": _positive_length,
    "free_space_within_m": _positive_length,
    "array_height_m": _length,
    "user_height_m": _length,
    "area_width_m": _length,
    "area_depth_m": _length,
    "stand_off_m": _length,
    "los_shadowing_db": _shadowing,
    "nlos_shadowing_db": _shadowing,
    "wrap_around": check_flag,
    "on_grid": check_flag,
    "carrier_mhz": partial(check_number, low=100, high=1e5),
    "antenna_spacing_wavelengths": partial(check_number, high=10, positive=True),
    "power_dbm": partial(check_number, low=-100, high=100),
    "noise_dbm": partial(check_number, low=-200, high=100),
    "gain_at_1m_db": partial(check_number, low=-200, high=50),
    "path_loss_exponent": partial(check_number, low=0, high=10),
    "angular_spread_deg": partial(check_number, low=0, high=180),
}


def check_fields(model: Any) -> None:
    """Refuse a deployment's dataclass with a number out of range."""
    for field in fields(model):
        LIMITS[field.name](field.name, getattr(model, field.name))


def from_keywords(kind: type[_Model], keywords: dict[str, Any]) -> _Model:
    """A deployment's dataclass, with a clear error for a keyword that it lacks."""
    known = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    if unknown := [name for name in keywords if name not in known]:
        raise InputError(f"{unknown[0]} is not a scenario keyword: use one of {', '.join(known)}")
    return kind(**keywords)
