"""What a power rule starts from: a problem, and a strategy's pilots and serving sets for it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from xlmimo.allocation.lookup import PowerRule, Strategy
from xlmimo.allocation.power import start
from xlmimo.allocation.problem import Problem
from xlmimo.checks import InputError
from xlmimo.comparison.problems import Problems, problems
from xlmimo.link.allocation import Allocation


def checked_problems(
    n: int, split: str, strategy: Strategy, rule: PowerRule | None, settings: Mapping[str, Any]
) -> Problems:
    """`problems` for one strategy and at most one rule."""
    if "power_control" in settings:
        raise InputError(
            "power_control: leave it out, as the powers are to be learned; a data set takes a rule as labels"
        )
    for name, method in {"strategy": strategy, "labels": rule}.items():
        if isinstance(method, list | tuple | Mapping) and len(method) != 1 and "_target_" not in method:
            raise InputError(f"{name}: takes one name or function; make a call for each")
    return problems(n, split, strategy=strategy, power_control=rule or False, **settings)


def handed_to_a_rule(drawn: Problems, place: int) -> tuple[Problem, Allocation]:
    """What `compare` hands each of several rules: a plan that was made knowing no rule, and so no floor."""
    blind = drawn.settings.with_values({"power_control": False, "min_se": None})
    problem, plan = replace(drawn, settings=blind).planned(place)
    if (floor := drawn.settings["min_se"]) is not None:
        problem = replace(problem, min_se=floor)
    return problem, start(problem, plan)
