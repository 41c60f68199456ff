"""What each radio setting may be."""

import re
from functools import partial
from typing import Any

from xlmimo.allocation.energy import EnergyModel, check_constant
from xlmimo.allocation.pilot_length import check_pilot_length
from xlmimo.channel.files.options import RULES as FILE_RULES
from xlmimo.channel.impairments import Impairments, check_impairment
from xlmimo.channel.limits import LIMITS
from xlmimo.checks import (
    InputError,
    Rule,
    check_choice,
    check_count,
    check_number,
    check_text,
    optional,
)
from xlmimo.link.allocation import OPERATIONS
from xlmimo.radio_settings.deployments import TARGET
from xlmimo.radio_settings.networks import CORRELATIONS
from xlmimo.schemes import BOUNDS, METHODS, WEIGHTS

# What to add when one value is wanted and a list is given.
LIST_HINTS = {"array.antennas": ", or write a panel as columns x rows, such as 8x2"}


def _antennas(name: str, value: Any) -> int | str:
    if not isinstance(value, str):
        return check_count(name, value)
    if not re.fullmatch(r"[1-9][0-9]{0,5}x[1-9][0-9]{0,5}", value):
        raise InputError(f"{name}={value}: must be a count such as 16, or columns x rows such as 8x2")
    return value


def _power_control(name: str, value: Any) -> bool | str:
    """False stays false, and true stays true, as run folders record them."""
    if value is None or isinstance(value, bool) or value == "none":
        return value is True
    if not isinstance(value, str):
        raise InputError(f"{name}={value}: must be true or false, or the name of a power rule")
    return value


def _deployment(name: str, value: Any) -> Any:
    return value if callable(value) else check_text(name, value)


def _pilot_length(name: str, value: Any) -> int | str:
    return check_pilot_length(name, value) if isinstance(value, str) else check_count(name, value)


RULES: dict[str, Rule] = {
    **{f"{section}.{name}": rule for name, rule in LIMITS.items() for section in ("array", "channel")},
    **{f"impairments.{name}": check_impairment for name in Impairments.__dataclass_fields__},
    TARGET: _deployment,
    "realizations": check_count,
    "num_users": check_count,
    "subarrays_per_user": check_count,
    "coherence_length": check_count,
    "baseline_pilots": optional(_pilot_length),
    "u_switch": optional(partial(check_count, low=0)),
    "min_se": optional(partial(check_number, low=0)),
    "max_nmse": optional(partial(check_number, low=0)),
    "power_control": _power_control,
    "operation": partial(check_choice, choices=OPERATIONS),
    "strategy": check_text,
    "weights": optional(partial(check_choice, choices=WEIGHTS)),
    "bound": optional(partial(check_choice, choices=BOUNDS["uplink"])),
    "subarray_power_w": partial(check_number, positive=True),
    "correlation": partial(check_choice, choices=CORRELATIONS),
    "pilots": partial(check_choice, choices=("reuse", "orthogonal")),
    "array.num_subarrays": check_count,
    "array.antennas": _antennas,
    **{f"network.{name}": optional(rule) for name, rule in FILE_RULES.items()},
}

# Only for the bundled studies: a user's own may mean something else by these names.
BUNDLED_RULES: dict[str, Rule] = {
    **{f"energy.{name}": check_constant for name in EnergyModel.__dataclass_fields__},
    "method": partial(check_choice, choices=METHODS),
    "max_users_per_subarray": optional(check_count),
}
