"""Serving sets chosen with interference in view.

Under MMSE a UE's set changes no other UE's SINR, so all UEs search at once, on one set of Gram matrices.
Whatever the receiver and the impairments, MMSE on Gaussian estimates with the true moments ranks the sets.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

import numpy as np

from xlmimo.allocation.capacity import has_room
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.scoring import Scorer
from xlmimo.arrays import BoolArray, FloatArray, IntArray
from xlmimo.link.allocation import Allocation, strongest
from xlmimo.link.estimation import estimate

_SHORTLIST = 12  # how many subarrays beyond its own number a UE considers, by gain
_MOST_SUBSETS = 2000  # 4 of 16 are 1,820
_ENUMERATION_WORK = 16**4  # in factorisations x U^3: every UE at U = 16, two at U = 32

# The mean rate of (n,) UEs, each with one of (n, L) sets.
_Rates = Callable[[BoolArray, IntArray], FloatArray]


def reselect(
    scorer: Scorer, allocation: Allocation, usable: BoolArray | None, movers: int, *, thorough: bool
) -> Allocation:
    """Raise each UE's mean rate by changing its subarrays, but not their number.

    usable: (L,) the subarrays that a UE may change to, or None for all.
    movers: how many UEs may change, the weakest first.
    thorough: under centralized operation, where exchanges get stuck, the weakest UEs try every subset.
    """
    problem = scorer.problem
    estimates = estimate(problem.network, allocation)
    fading = list(estimates.batches(scorer.realizations, problem.seed, scorer.stream))
    serving = allocation.serving[estimates.users]
    usable = np.ones(serving.shape[1], dtype=bool) if usable is None else usable
    gain = np.where(usable, problem.network.gain[estimates.users], -1)
    shortlist = (strongest(gain, serving.sum(axis=1) + _SHORTLIST) & usable) | serving
    local = [batch.local(shortlist) for batch in fading if problem.operation == "distributed"]

    def rates(sets: BoolArray, users: IntArray) -> FloatArray:
        if local:
            sinr = [part.fused(sets * part.sinr[:, users], users) for part in local]
        else:
            sinr = [batch.centralized(sets, users) for batch in fading]
        return np.asarray(np.log1p(np.concatenate(sinr)).mean(axis=0))

    reached = _exchange(problem, rates, serving, shortlist, movers)
    if thorough and not local:
        for user in np.argsort(reached)[: max(1, _ENUMERATION_WORK // len(serving) ** 3)]:
            subsets = _subsets(shortlist[user] & has_room(problem, serving) | serving[user], serving[user])
            serving[user] = subsets[rates(subsets, np.full(len(subsets), user)).argmax()]
    chosen = allocation.serving.copy()
    chosen[estimates.users] = serving
    return replace(allocation, serving=chosen)


def _exchange(
    problem: Problem, rates: _Rates, serving: BoolArray, shortlist: BoolArray, movers: int
) -> FloatArray:
    """Add the best subarray and drop the least useful one while that helps, in place; return the rates."""
    reached = rates(serving, np.arange(len(serving)))
    users = np.argsort(reached, kind="stable")[:movers]
    while True:
        offers = shortlist & ~serving & has_room(problem, serving)
        users = users[offers[users].any(axis=1)]
        if not len(users):
            return reached
        larger, _ = _best_flip(rates, serving[users], users, offers[users])
        exchanged, rate = _best_flip(rates, larger, users, serving[users])
        better = rate > reached[users] * (1 + 1e-9)
        users = users[better]
        for user, subarrays, new_rate in zip(users, exchanged[better], rate[better], strict=True):
            if has_room(problem, serving)[
                subarrays & ~serving[user]
            ].all():  # a weaker UE may have come first
                serving[user], reached[user] = subarrays, new_rate


def _best_flip(
    rates: _Rates, sets: BoolArray, users: IntArray, allowed: BoolArray
) -> tuple[BoolArray, FloatArray]:
    """Each row's best set with one of its allowed subarrays added or dropped, and that set's rate."""
    rows, columns = np.nonzero(allowed)
    flips = np.eye(sets.shape[1], dtype=bool)
    table = np.full(sets.shape, -np.inf)
    table[rows, columns] = rates(sets[rows] ^ flips[columns], users[rows])
    return sets ^ flips[table.argmax(axis=1)], table.max(axis=1)


def _subsets(shortlist: BoolArray, current: BoolArray) -> BoolArray:
    """(n, L) the current set, then all others of its size unless they are too many."""
    if math.comb(int(shortlist.sum()), int(current.sum())) > _MOST_SUBSETS:
        return current[None]
    members = np.array(list(combinations(np.flatnonzero(shortlist).tolist(), int(current.sum()))))
    subsets = np.zeros((len(members), len(current)), dtype=bool)
    np.put_along_axis(subsets, members, True, axis=1)
    return np.vstack([current, subsets])
