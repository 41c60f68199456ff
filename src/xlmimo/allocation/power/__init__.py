"""The rule after any strategy: it sets the powers, and leaves the pilots as they were planned.

Each rule is a function of a problem and an allocation. `solvers` optimises on power terms alone.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

from xlmimo.allocation.power import consumption, downlink, fractional, max_min, sum_se, uplink_data
from xlmimo.allocation.power.bound import max_min_bound
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.validation import call_rule
from xlmimo.link.allocation import Allocation

__all__ = ["RULES", "control_power", "max_min_bound", "start"]

RULES: Mapping[str, Mapping[str, Callable[..., Allocation]]] = {
    "uplink": {
        "max_min": max_min.max_min,
        "sum_se": sum_se.sum_se,
        "fractional": fractional.fractional,
        "equal": uplink_data.equal,
        "scalable_fractional": uplink_data.scalable_fractional,
        "max_min_data": uplink_data.max_min_data,
        "sum_se_data": uplink_data.sum_se_data,
    },
    "downlink": {
        "equal": downlink.equal,
        "fractional": downlink.fractional,
        "max_min": downlink.max_min,
        "sum_se": downlink.sum_se,
        "min_power": consumption.min_power,
        "energy_efficiency": consumption.energy_efficiency,
    },
}


def control_power(problem: Problem, allocation: Allocation) -> Allocation:
    """The allocation after the rule in `problem.power_control`, if any."""
    rule = problem.power_control
    if rule is None or not allocation.scheduled.any():
        return allocation
    if isinstance(rule, str):
        return RULES[problem.scheme.direction][rule](problem, start(problem, allocation))
    return call_rule(problem, start(problem, allocation))


def start(problem: Problem, allocation: Allocation) -> Allocation:
    """What every rule is handed: the plan without its data powers, so in the uplink at full power."""
    if problem.scheme.direction == "downlink":
        return replace(allocation, downlink_power=None)
    return replace(allocation, power=problem.network.power)
