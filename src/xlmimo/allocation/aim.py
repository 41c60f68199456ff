"""What a search aims at: first the SE floor, then the problem's objective, both after the power rule."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlmimo.allocation.lookup import rule_name
from xlmimo.allocation.objectives import value_among_scheduled
from xlmimo.allocation.power import control_power
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.scoring import Scored
from xlmimo.link.allocation import Allocation

# These rules take too long to run on every candidate. A search runs the second in their place.
_STAND_INS = {
    ("uplink", "sum_se"): None,
    ("downlink", "min_power"): "max_min",
    ("downlink", "energy_efficiency"): "max_min",
}
FLOOR_ROUNDING = 1e-9  # of a rule that puts every UE right on the floor


class Merit(NamedTuple):
    """Higher is better, and the first field decides first.

    headroom: in bit/s/Hz, 0 if every UE meets the floor, and otherwise minus the largest shortfall.
    """

    headroom: float
    value: float


def merit(problem: Problem, scored: Scored, floor: float | None, margin: float = 0) -> Merit:
    """margin: the standard errors by which a sampled SE must lie above the floor."""
    se = np.zeros(problem.network.num_users)
    se[scored.allocation.scheduled] = scored.se
    assured = np.maximum(scored.se - margin * scored.error, 0).min()
    headroom = min(0.0, float(assured) + FLOOR_ROUNDING - (floor or 0))
    return Merit(headroom, value_among_scheduled(problem, scored.allocation, se))


def for_search(problem: Problem) -> Problem:
    """The problem under a power rule that a search can afford; itself if its own rule is one."""
    rule = problem.scheme.direction, rule_name(problem)
    return replace(problem, power_control=_STAND_INS[rule]) if rule in _STAND_INS else problem


def for_choice(problem: Problem) -> Problem:
    """The problem by which finished plans are compared.

    The uplink's rule "sum_se" silences UEs, so under it the default objective gives way to the sum.
    """
    silences = has_uplink_rule(problem, "sum_se") and problem.objective == "min_se"
    return replace(problem, objective="sum_se", min_se=None) if silences else problem


def has_uplink_rule(problem: Problem, name: str) -> bool:
    """Whether the problem has this uplink rule. The downlink has others of the same names."""
    return problem.scheme.direction == "uplink" and rule_name(problem) == name


def with_rule(problem: Problem, plan: Allocation) -> Allocation:
    """The plan under the problem's power rule, whatever powers it had."""
    return control_power(problem, replace(plan, power=None, pilot_power=None, downlink_power=None))
