"""What is ranked, and by what: the strategies with their power rules, and the metrics."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from xlmimo.allocation.lookup import look_up
from xlmimo.allocation.objectives import METRICS, Metric, metric_of
from xlmimo.radio_settings.functions import our_rules
from xlmimo.radio_settings.values import points
from xlmimo.study.settings import Settings

NO_RULE = "none"
ALWAYS_SHOWN = ("min_se", "p5_se", "mean_se")
ENERGY = ("energy_efficiency", "watts", "active_subarrays", "fronthaul_load")

Method = str | Callable[..., Any]


@dataclass(frozen=True)
class Entry:
    """A strategy followed by a power rule, each by the name that the settings give it."""

    name: str
    strategy: str
    rule: str


def rule_names(settings: Settings) -> list[str]:
    """The values of `power_control`, where true is "max_min"."""
    plain: dict[Any, str] = {True: "max_min", False: NO_RULE}
    return [plain.get(value, value) for value in points(settings["power_control"])]


def entries(settings: Settings) -> list[Entry]:
    """Every strategy with every rule. An entry's name says only what sets it apart."""
    strategies, rules = settings["strategy"], rule_names(settings)
    form = "{0}" if len(rules) == 1 else "{1}" if len(strategies) == 1 else "{0} + {1}"
    return [Entry(form.format(strategy, rule), strategy, rule) for strategy in strategies for rule in rules]


def metric_names(settings: Settings) -> list[str]:
    """The leaderboard's metrics. A rank by one of `ENERGY` is shown with the others."""
    asked = [settings["rank_by"], *points(settings["metrics"] or ())]
    return list(dict.fromkeys([*ALWAYS_SHOWN, *asked, *(ENERGY if asked[0] in ENERGY else ())]))


def metric(settings: Settings, name: str) -> Metric:
    """One of `metric_names`."""
    if name in METRICS:
        return METRICS[name]
    function = settings.function(name, "metrics")
    return Metric(name, "", metric_of(function).function)


def objective(settings: Settings) -> str:
    """The metric that the methods aim at."""
    return str(settings["objective"] or settings["rank_by"])


def plan_objective(settings: Settings) -> str:
    """That of the strategies. A plan for several rules knows no floor, so saving energy would starve UEs."""
    hides_floor = len(rule_names(settings)) > 1 and settings["min_se"] is not None
    is_free = settings["objective"] is None and settings["rank_by"] in ENERGY
    return "min_se" if hides_floor and is_free else objective(settings)


def strategy(settings: Settings, name: str) -> Method:
    """The strategy with those of the section `options` that it takes."""
    method = settings.function(name, "strategy")
    return _with_options(settings, method, look_up(method, {}).function)


def rule(settings: Settings, name: str) -> Method | None:
    """The power rule, likewise."""
    method = settings.function(name, "power_control")
    if not isinstance(method, str):
        return _with_options(settings, method, method)
    return None if method == NO_RULE else _with_options(settings, method, our_rules(settings)[method])


def _with_options(settings: Settings, method: Method, function: Callable[..., Any]) -> Method:
    """An option that the method already has keeps its value."""
    if not (options := settings.section("options")):
        return method
    takes = inspect.signature(getattr(function, "forward", function)).parameters  # a torch model's is *args
    taken = {name: options[name] for name in options if name in takes and name not in bound_options(method)}
    return partial(function if isinstance(method, str) else method, **taken) if taken else method


def bound_options(method: Method | None) -> dict[str, Any]:
    """Those that it will be called with."""
    return method.keywords if isinstance(method, partial) else {}
