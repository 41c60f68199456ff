"""The paper's user scheduling: add UEs by descending gain until the next one would break `min_se`."""

from functools import partial
from typing import Any

from xlmimo.allocation.aim import FLOOR_ROUNDING, for_search
from xlmimo.allocation.lookup import Steps
from xlmimo.allocation.power import control_power
from xlmimo.allocation.power.closed_form import with_closed_form
from xlmimo.allocation.problem import Problem
from xlmimo.link.allocation import Allocation


def loads(problem: Problem, every_load: bool) -> range:
    """1, 2, ... up to all UEs that can be heard, or only that last load."""
    return range(1, len(problem.order) + 1)[0 if every_load else -1 :]


def last_admitted(problem: Problem, steps: Steps, **options: Any) -> Allocation:
    """The last allocation before the first that breaks `min_se`, as it is before the power rule."""
    if problem.min_se is not None and problem.scheme.direction == "downlink" and problem.power_control:
        return _most_admitted(problem, partial(steps, **options))
    chosen = problem.allocation(problem.nobody())
    for allocation, predicted in steps(problem, problem.min_se is not None, **options):
        if problem.min_se is not None:
            if predicted is not None and _predictions_apply(problem):
                admitted = predicted >= problem.min_se
            else:
                admitted = meets_threshold(problem, control_power(problem, allocation))
            if not admitted:
                break
        chosen = allocation
    return chosen


def _most_admitted(problem: Problem, steps: Steps) -> Allocation:
    """The largest load that meets `min_se`. In the downlink, a smaller one need not meet it too."""
    problem = for_search(problem)  # the energy rules meet the floor if the far cheaper max-min does
    for every_load in (False, True):  # all UEs first, which spares planning the other loads
        for allocation, _ in reversed([*steps(problem, every_load)]):
            if meets_threshold(problem, control_power(problem, allocation)):
                return allocation
    return problem.allocation(problem.nobody())


def meets_threshold(problem: Problem, allocation: Allocation) -> bool:
    """Whether `problem.score` gives every scheduled UE its `min_se`."""
    if problem.min_se is None:
        return True
    judge = with_closed_form(problem) if problem.power_control else problem  # as exact as the rule was
    return bool((judge.score(allocation)[allocation.scheduled] >= problem.min_se - FLOOR_ROUNDING).all())


def _predictions_apply(problem: Problem) -> bool:
    """The paper's criteria predict the SE of its own receiver, at full power on an ideal network."""
    scheme = problem.scheme
    as_in_paper = scheme.is_the_papers(problem.network) and not (scheme.weights or scheme.bound)
    return as_in_paper and problem.power_control is None
