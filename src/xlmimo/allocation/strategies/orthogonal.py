"""No pilot contamination, at the price of the longest pilot phase."""

import numpy as np

from xlmimo.allocation.problem import Problem
from xlmimo.link.allocation import Allocation


def orthogonal(problem: Problem) -> Allocation:
    """Every UE has a pilot of its own. With tau_c UEs or more, no symbol is left for data.

    Where `problem.pilot_length` allows fewer, the UEs take them in turn, by descending gain.
    """
    pilots = problem.nobody()
    pilots[problem.order] = np.arange(len(problem.order)) % (problem.pilot_length or len(pilots))
    return problem.allocation(pilots)
