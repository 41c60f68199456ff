"""Max-Min SE (Num), the paper's numerical benchmark."""

from collections.abc import Iterator

from xlmimo.allocation.criteria import numerical_criterion
from xlmimo.allocation.loads import last_admitted
from xlmimo.allocation.lookup import Step
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.sequential import schedule
from xlmimo.link.allocation import Allocation


def max_min_numerical(problem: Problem) -> Allocation:
    """The loop of Algorithms 2 and 3, with each SINR averaged over sampled fading."""
    return last_admitted(problem, steps)


def steps(problem: Problem, every_load: bool) -> Iterator[Step]:
    """The allocation after each UE."""
    return schedule(problem, numerical_criterion(problem), every_load)
