"""Uplink rules for the data power alone. Pilots stay at full power, or at the plan's own `pilot_power`."""

from dataclasses import replace

import numpy as np

from xlmimo.allocation.power import solvers
from xlmimo.allocation.power.closed_form import with_closed_form
from xlmimo.allocation.power.max_min import level
from xlmimo.allocation.power.sum_se import ascend
from xlmimo.allocation.problem import Problem
from xlmimo.arrays import FloatArray, ratio
from xlmimo.checks import check_number
from xlmimo.link.allocation import Allocation

_ROUNDS = 12
_SETTLED = 1e-6  # relative change of the minimum SE


def equal(problem: Problem, allocation: Allocation) -> Allocation:
    """Every UE at its limit."""
    return _sending(problem, allocation, problem.network.power)


def scalable_fractional(problem: Problem, allocation: Allocation, *, exponent: float = -0.5) -> Allocation:
    """By (gain at the serving subarrays)^exponent, relative to the UEs that share one (the book's (7.35)).

    exponent: from -1 to 1. Below 0, weak UEs get more.
    """
    exponent = check_number("exponent", exponent, -1, 1)
    serving = allocation.serving & allocation.scheduled[:, None]
    gain = (problem.network.gain * serving).sum(axis=1)
    claim = np.power(gain, exponent, where=(gain > 0) & (problem.network.power > 0), out=np.zeros(len(gain)))
    highest = (serving * (serving * claim[:, None]).max(axis=0)).max(axis=1)
    return _sending(problem, allocation, problem.network.power * ratio(claim, highest))


def max_min_data(problem: Problem, allocation: Allocation) -> Allocation:
    """The highest minimum SE: in closed form the global optimum of the terms, and else equal sampled SEs."""
    allocation = equal(problem, allocation)
    if not problem.scheme.has_closed_form(problem.network):
        return level(problem, allocation)
    reached = 0.0
    for _ in range(_ROUNDS):  # LSFD weights follow the powers
        terms = problem.power_terms(allocation)
        best = solvers.max_min(terms)
        allocation = replace(allocation, power=best.power)
        if terms.exact or abs(best.se - reached) <= _SETTLED * best.se:
            break
        reached = best.se
    return allocation


def sum_se_data(problem: Problem, allocation: Allocation) -> Allocation:
    """A local optimum of the sum SE, no worse than full power."""
    full = equal(problem, allocation)
    terms = problem.power_terms(full)
    most = terms.project(problem.network.power)
    starts = [most, solvers.balance(terms, most), *solvers.random_starts(terms, most, problem.seed)]
    found = replace(full, power=solvers.sum_se(terms, starts))
    if terms.exact:
        return found
    problem = with_closed_form(problem)
    return max((ascend(problem, each) for each in (full, found)), key=lambda each: problem.score(each).sum())


def _sending(problem: Problem, allocation: Allocation, power: FloatArray) -> Allocation:
    pilots = problem.network.power if allocation.pilot_power is None else allocation.pilot_power
    return replace(allocation, power=power * allocation.scheduled, pilot_power=pilots)
