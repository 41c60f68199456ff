"""Our reading of pilot assignment by tabu search."""

import numpy as np

from xlmimo.allocation.contamination import by_mutual_contamination, per_pilot
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.strategies.graph_colouring import colour
from xlmimo.arrays import FloatArray, IntArray
from xlmimo.link.allocation import Allocation

_MOVES_PER_USER = 10
_RESTING_SHARE = 1 / 3  # of the UEs: those that moved last


def tabu(problem: Problem, *, pilot_length: int | str = "best") -> Allocation:
    """From `graph_colouring`, one UE at a time changes its pilot, for the least total contamination.

    The best move is made even if it does harm, which leads out of a local minimum. A UE that has just moved
    may not move again, unless that gives the best assignment so far.
    """
    return by_mutual_contamination(problem, assign, pilot_length)


def assign(problem: Problem, mutual: FloatArray, length: int) -> IntArray:
    """(K,) pilots for (K, K) symmetric costs of sharing one of `length` pilots."""
    pilots, users = colour(problem, mutual, length), problem.order
    if 1 < length < len(users):
        pilots[users] = _search(mutual[np.ix_(users, users)], pilots[users], length)
    return pilots


def _search(mutual: FloatArray, pilots: IntArray, length: int) -> IntArray:
    users, best = np.arange(len(pilots)), pilots.copy()
    heard = per_pilot(mutual, pilots, length)
    rounding = 1e-12 * mutual.sum()
    free_from = np.zeros(len(users))
    above_best = 0.0
    for move in range(_MOVES_PER_USER * len(users)):
        change = heard - heard[users, pilots, None]
        change[users, pilots] = np.inf
        change[(free_from[:, None] > move) & (above_best + change >= -rounding)] = np.inf
        user, pilot = divmod(int(change.argmin()), length)
        heard[:, pilots[user]] -= mutual[user]
        heard[:, pilot] += mutual[user]
        pilots[user], free_from[user] = pilot, move + 1 + _RESTING_SHARE * len(users)
        above_best += change[user, pilot]
        if above_best < -rounding:
            best, above_best = pilots.copy(), 0.0
    return best
