"""Fewer links, where the objective finds that they cost more than they bring."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from xlmimo.allocation.capacity import cut_to_capacity
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.strategies.joint.judge import Candidate, by_merit
from xlmimo.allocation.strategies.joint.search import Search
from xlmimo.arrays import BoolArray, FloatArray, IntArray, ratio
from xlmimo.link.allocation import Allocation, strongest

_TRIALS = 24  # of single subarrays, switched off or exchanged


def thin_out(search: Search, start: Candidate) -> Candidate:
    """Switch subarrays off, then shrink the serving sets, as far as that raises the final merit."""
    problem = search.problem
    gain = _received(problem)[start.plan.scheduled]
    order = _by_need(gain)

    def judged(plan: Allocation | None) -> Candidate | None:
        return None if plan is None else search.judge.confirm(plan)

    def only(subarrays: IntArray) -> Candidate | None:
        return judged(served_from(problem, start.plan, np.isin(np.arange(len(order)), subarrays)))

    best = _best_count(lambda count: only(order[:count]), start, len(order))
    if best is not start:
        best = _one_by_one(only, best, gain)
    links = best.plan.serving
    best = _best_count(
        lambda size: judged(served_from(problem, start.plan, links, size)), best, int(links.sum(axis=1).max())
    )
    if best is start:
        return start
    again = replace(search, usable=np.asarray(best.plan.serving.any(axis=0)))
    return max(best, again.optimise(best.plan), key=by_merit)


def served_from(
    problem: Problem, plan: Allocation, allowed: BoolArray, most: int | None = None
) -> Allocation | None:
    """Each UE on its strongest of the (L,) or (K, L) `allowed` subarrays; None if one is then not heard.

    No set grows, and none has over `most` subarrays.
    """
    gain, sizes = _received(problem), plan.serving.sum(axis=1).clip(0, most)
    wanted = strongest(np.where(allowed, gain, -1), sizes) & allowed
    serving = cut_to_capacity(problem, wanted, gain * allowed)
    return replace(plan, serving=serving) if (gain * serving)[plan.scheduled].any(axis=1).all() else None


def _received(problem: Problem) -> FloatArray:
    return problem.network.power[:, None] * problem.network.gain


def _loss(gain: FloatArray, on: IntArray) -> FloatArray:
    """What the UEs would lose with each of the subarrays `on`: the sum of the logs of their total gains."""
    share = ratio(gain[:, on], gain[:, on].sum(axis=1, keepdims=True))
    return np.asarray(-np.log1p(-share.clip(max=1 - 1e-15)).sum(axis=0))


def _by_need(gain: FloatArray) -> IntArray:
    """(L,) the subarrays, so that each is the one of the least `_loss` among those up to it."""
    order = np.arange(gain.shape[1])
    for last in range(len(order) - 1, 0, -1):
        least = int(_loss(gain, order[: last + 1]).argmin())
        order[[least, last]] = order[[last, least]]
    return order


def _best_count(candidate: Callable[[int], Candidate | None], full: Candidate, most: int) -> Candidate:
    """The best candidate from 1 to `most`, whose own is `full`, by steps that halve. It assumes one peak."""
    best, count, step, candidate = full, most, most, cache(candidate)
    while step > 1:
        step = (step + 1) // 2
        for other in (count - step, count + step):
            if 0 < other < most and (found := candidate(other)) and found.merit > best.merit:
                best, count = found, other
                break
    return best


def _one_by_one(only: Callable[[IntArray], Candidate | None], best: Candidate, gain: FloatArray) -> Candidate:
    """Try to do without single subarrays, the least needed first, or else with another in their place."""
    tried = np.zeros(gain.shape[1], dtype=bool)
    for _ in range(_TRIALS // 2):
        in_use = np.asarray(best.plan.serving.any(axis=0))
        on, off = np.flatnonzero(in_use), np.flatnonzero(~in_use)
        if tried[on].all() or not len(off):
            break
        leaving = on[np.where(tried[on], np.inf, _loss(gain, on)).argmin()]
        tried[leaving], rest = True, on[on != leaving]
        reach = gain[:, rest].sum(axis=1, keepdims=True) + gain[:, off]
        other = off[np.log(reach + np.finfo(float).tiny).sum(axis=0).argmax()]
        for subarrays in (rest, np.append(rest, other)):
            if (found := only(subarrays)) and found.merit > best.merit:
                best = found
                break
    return best
