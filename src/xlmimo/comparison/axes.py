"""The settings that were given as lists of numbers, and their combinations."""

import itertools
from collections.abc import Mapping
from typing import Any

from xlmimo.study.errors import LEFT_OUT
from xlmimo.study.settings import Settings

Point = dict[str, Any]  # one value of each axis, by the axis' column

_NO_AXES = ("strategy", "power_control", "metrics", LEFT_OUT)
# These settings share their names with something that the leaderboard measures.
_COLUMNS = {"pilot_length": "pilot_budget", "subarrays_per_user": "subarray_budget", "min_se": "se_floor"}
_LABELS = {
    "num_users": "Number of UEs",
    "coherence_length": "Coherence length (symbols)",
    "pilot_budget": "Pilot budget (symbols)",
    "subarray_budget": "Subarrays per UE",
    "max_users_per_subarray": "UEs per subarray, at most",
    "se_floor": "SE floor (bit/s/Hz)",
    "array.num_subarrays": "Number of subarrays or access points",
    "array.antennas": "Antennas per subarray",
    "channel.power_dbm": "UE power (dBm)",
    "channel.noise_dbm": "Noise power (dBm)",
    "subarray_power_w": "Subarray power (W)",
    "baseline_pilots": "Baselines' pilot length (symbols)",
    "impairments.ue_evm": "EVM of the UEs",
    "impairments.subarray_evm": "EVM of the subarrays",
    "impairments.los_phase_deg": "Largest unknown LoS phase (degrees)",
    "impairments.known_phase_deg": "Largest known LoS phase (degrees)",
}
_PHRASES = {
    "num_users": "{1} UEs",
    "coherence_length": "coherence length {1}",
    "subarray_budget": "a budget of {1} subarrays per UE",
    "channel.power_dbm": "UEs of {1:g} dBm",
}


def axes(settings: Settings) -> dict[str, tuple[Any, ...]]:
    """Each axis' values by its column. The UEs and the coherence length are always the first two."""
    names = dict.fromkeys(["num_users", "coherence_length", *settings])
    return {
        _COLUMNS.get(name, name): settings[name]
        for name in names
        if isinstance(settings[name], tuple) and name not in _NO_AXES
    }


def points(settings: Settings) -> list[Point]:
    """Every combination, with the last axis changing fastest."""
    values = axes(settings)
    return [dict(zip(values, point, strict=True)) for point in itertools.product(*values.values())]


def at(settings: Settings, point: Mapping[str, Any]) -> Settings:
    """The settings with one value in place of each axis."""
    names = {column: name for name, column in _COLUMNS.items()}
    return settings.with_values({names.get(column, column): value for column, value in point.items()})


def axis_label(column: str) -> str:
    """For a figure."""
    return _LABELS.get(column, column.removeprefix("options."))


def describe(point: Mapping[str, Any]) -> str:
    """Such as "16 UEs, coherence length 10, pilot_budget 5"."""
    return ", ".join(_PHRASES.get(column, "{} {}").format(column, value) for column, value in point.items())
