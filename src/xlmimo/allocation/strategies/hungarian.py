"""Our reading of pilot assignment by the Hungarian algorithm, among neighbouring UEs."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from xlmimo.allocation.contamination import by_mutual_contamination, per_pilot
from xlmimo.allocation.problem import Problem
from xlmimo.arrays import FloatArray, IntArray
from xlmimo.link.allocation import Allocation

_SWEEPS = 3


def hungarian(problem: Problem, *, pilot_length: int | str = "best") -> Allocation:
    """Each UE in turn and its tau_p - 1 nearest get different pilots, matched for the least contamination.

    The nearest are those with the most mutual contamination. All other UEs keep their pilots meanwhile.
    """
    return by_mutual_contamination(problem, _match, pilot_length)


def _match(problem: Problem, mutual: FloatArray, length: int) -> IntArray:
    users, pilots = problem.order, problem.nobody()
    for user in np.tile(users, _SWEEPS):
        others = users[users != user]
        group = np.append(user, others[np.argsort(-mutual[user, others], kind="stable")[: length - 1]])
        pilots[group] = -1
        pilots[group] = linear_sum_assignment(per_pilot(mutual[group], pilots, length))[1]
    return pilots
