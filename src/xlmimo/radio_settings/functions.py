"""The settings whose value is one of our names or a function of the user's."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from xlmimo.allocation import power, strategies
from xlmimo.allocation.lookup import check_power_control, look_up, name_of
from xlmimo.allocation.objectives import METRICS
from xlmimo.checks import InputError
from xlmimo.schemes import COMBINERS

METRIC_SETTINGS = ("rank_by", "objective", "metrics")


def our_names(values: Mapping[str, Any], is_bundled: bool) -> dict[str, Collection[str]]:
    """By setting. In a user's study `objective` may mean anything, as may `combiner` without /receiver."""
    names: dict[str, Collection[str]] = {
        "strategy": strategies.STRATEGIES,
        "power_control": our_rules(values),
    }
    if "subarray_power_w" in values:
        names["combiner"] = COMBINERS
    if is_bundled:
        names |= dict.fromkeys(METRIC_SETTINGS, METRICS)
    return {setting: ours for setting, ours in names.items() if setting in values}


def our_target(setting: str, name: str, values: Mapping[str, Any]) -> str:
    """The import path of one of ours, for a YAML file that gives it options."""
    if setting == "strategy":
        return f"{strategies.__name__}.{name}.{name}"
    if setting == "power_control":
        rule = our_rules(values)[name]
        return f"{rule.__module__}.{rule.__name__}"
    raise InputError(f"{name} takes no options: write {setting}={name}")


def check_function(setting: str, function: Callable[..., Any]) -> None:
    """Refuse a function that could not be called as this setting's."""
    if setting == "strategy":
        look_up(function, {})
    elif setting == "power_control":
        check_power_control(setting, function)
    elif setting in METRIC_SETTINGS:
        try:
            inspect.signature(function).bind("problem", "allocation", "se")
        except TypeError as error:
            raise InputError(
                f"the metric {name_of(function)} must take (problem, allocation, se): {error}"
            ) from None


def our_rules(values: Mapping[str, Any]) -> Mapping[str, Callable[..., Any]]:
    """Those of the settings' direction, by name."""
    return power.RULES["downlink" if values.get("direction") == "downlink" else "uplink"]
