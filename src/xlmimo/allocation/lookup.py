"""From the name or the function of a strategy or a power rule to all that planning needs to know of it."""

import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from xlmimo.allocation import strategies
from xlmimo.checks import InputError
from xlmimo.link.allocation import Allocation

if TYPE_CHECKING:
    from xlmimo.allocation.problem import Problem

Strategy = str | Callable[..., Allocation]
PowerRule = str | Callable[..., Any]
# The allocation for the strongest U UEs, and the minimum SE that its strategy predicts, if any.
Step = tuple[Allocation, float | None]
# Takes a problem, `every_load` and a strategy's options. Without `every_load` it may skip to the last step.
Steps = Callable[..., Iterable[Step]]


@dataclass(frozen=True)
class BoundStrategy:
    """A strategy with its options. The package `strategies` explains the last two fields."""

    name: str
    function: Callable[..., Allocation]
    options: Mapping[str, Any]
    ours: bool = False
    steps: Steps | None = None
    sets_powers_and_admits: bool = False


def look_up(strategy: Strategy, options: Mapping[str, Any]) -> BoundStrategy:
    """Refuses an unknown name, and options that the strategy does not take. An option of None is left out."""
    function = _function(strategy)
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(function, partial) and not function.args:
        given = function.keywords | given
        function = function.func
    name, module = getattr(function, "__name__", None), getattr(function, "__module__", None)
    if name and module == f"{strategies.__name__}.{name}":
        steps = getattr(sys.modules[module], "steps", None)
        complete = getattr(sys.modules[module], "SETS_POWERS_AND_ADMITS", False)
        bound = BoundStrategy(name, function, given, True, steps, complete)
    else:
        bound = BoundStrategy(name_of(function), function, given)
    _check_call(bound)
    return bound


def name_of(function: Callable[..., Any]) -> str:
    """What messages call a user's function or object."""
    if isinstance(function, partial):
        return name_of(function.func)
    name, module = getattr(function, "__name__", type(function).__name__), getattr(function, "__module__", "")
    return name if module in ("__main__", "", None) else f"{module}.{name}"


def options_of(strategy: Strategy) -> tuple[str, ...]:
    """The names of a strategy's options: its arguments after the problem."""
    return tuple(inspect.signature(_function(strategy)).parameters)[1:]


def takes_baseline_pilots(strategy: Strategy) -> bool:
    """Whether it is one of ours with a pilot length that is still open."""
    bound = look_up(strategy, {})
    return bound.ours and "pilot_length" in options_of(bound.function) and "pilot_length" not in bound.options


def check_power_control(name: str, value: object, direction: str = "uplink") -> PowerRule | None:
    """The name of one of our rules, a function, or None. True is "max_min", and False is None."""
    if value is None or isinstance(value, bool | np.bool_):
        return "max_min" if value else None
    if callable(value):
        try:
            inspect.signature(value).bind("problem", "allocation")
        except TypeError as error:
            raise InputError(
                f"power rule {name_of(value)} must take a Problem and an Allocation, then only its options: "
                f"{error}"
            ) from None
        return value
    if not isinstance(value, str) or value not in _rules(direction):
        raise InputError(
            f"{name}={value!r}: must be true or false, or one of {', '.join(_rules(direction))}, or a "
            f"function, in the {direction}"
        )
    return value


def rule_name(problem: "Problem") -> str | None:
    """The name of the problem's power rule if it is one of ours, also when it was given as a function."""
    rule = problem.power_control
    if rule is None or isinstance(rule, str):
        return rule
    function = rule.func if isinstance(rule, partial) else rule
    return next((name for name, ours in _rules(problem.scheme.direction).items() if ours is function), None)


def _rules(direction: str) -> Mapping[str, Callable[..., Allocation]]:
    from xlmimo.allocation.power import RULES  # they take a Problem, which checks its rule here

    return RULES[direction]


def _function(strategy: Strategy) -> Callable[..., Allocation]:
    if callable(strategy):
        return strategy
    if not isinstance(strategy, str) or strategy not in strategies.STRATEGIES:
        names = ", ".join(strategies.STRATEGIES)
        raise InputError(f"strategy={strategy!r}: must be a function, or one of {names}")
    function: Callable[..., Allocation] = getattr(
        import_module(f"{strategies.__name__}.{strategy}"), strategy
    )
    return function


def _check_call(bound: BoundStrategy) -> None:
    try:
        inspect.signature(bound.function).bind("problem", **bound.options)
    except TypeError as error:
        for option in sorted(set(bound.options) - set(options_of(bound.function))):
            takers = ", ".join(name for name in strategies.STRATEGIES if option in options_of(name))
            others = f", only to {takers}" if takers else ""
            raise InputError(f"{option} does not apply to strategy={bound.name!r}{others}") from None
        raise InputError(
            f"strategy {bound.name} must take a Problem, then only its options: {error}"
        ) from None
