"""The paper's Algorithm 1."""

import math
from collections.abc import Iterator

from xlmimo.allocation.criteria import nmse_criterion
from xlmimo.allocation.loads import last_admitted
from xlmimo.allocation.lookup import Step
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.sequential import schedule
from xlmimo.checks import check_number
from xlmimo.link.allocation import Allocation


def nmse(problem: Problem, *, max_nmse: float | None = None) -> Allocation:
    """Each UE in turn takes the old or new pilot that leaves the lowest largest NMSE (eq:hk_est:NMSE).

    max_nmse: no more UEs are added once the next would push an NMSE above this.
    """
    return last_admitted(problem, steps, max_nmse=max_nmse)


def steps(problem: Problem, every_load: bool, *, max_nmse: float | None = None) -> Iterator[Step]:
    """The allocation after each UE. The algorithm predicts no SE."""
    limit = math.inf if max_nmse is None else check_number("max_nmse", max_nmse, 0)
    for allocation, score in schedule(problem, nmse_criterion(problem), every_load or max_nmse is not None):
        if -score > limit:
            return
        yield allocation, None
