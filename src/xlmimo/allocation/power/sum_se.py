"""Power control for the sum SE, by the weighted MMSE iteration (the cell-free book's Algorithm 7.2)."""

from dataclasses import replace

import numpy as np

from xlmimo.allocation.power.closed_form import with_closed_form
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.scoring import Scorer, small_sample
from xlmimo.allocation.terms import UserTerms, power_terms
from xlmimo.arrays import FloatArray, ratio
from xlmimo.link.allocation import Allocation, transmit_power

_ROUNDS = 10
_ITERATIONS = 200
_STEP_SIZES = (0.25, 1, 3)
_WORTHWHILE = 1e-4  # relative gain of a round
_BACK_OFFS = (0.4, 0.1, 1e-2, 1e-5)  # of a UE's power


def sum_se(problem: Problem, allocation: Allocation) -> Allocation:
    """Powers near a local maximum of the sum of `problem.score`, and never below its value at the start."""
    problem = with_closed_form(problem)
    first = ascend(problem, replace(allocation, pilot_power=None))
    backed_off = _back_off(small_sample(problem), first)
    if backed_off is first:
        return first
    return max(first, ascend(problem, backed_off), key=lambda each: problem.score(each).sum())


def ascend(problem: Problem, allocation: Allocation) -> Allocation:
    """The iteration holds estimates and combiners fixed, although they follow the powers. So each round takes
    its answer as a direction, scores a few steps along it, and renews the combiners at the best."""
    network, users = problem.network, allocation.scheduled
    sample = problem.coherence_length, problem.realizations, problem.seed
    best, reached = allocation, problem.score(allocation).sum()
    for _ in range(_ROUNDS):
        power = transmit_power(network, best)
        # On the score's own draws, the terms err as the score does.
        terms = power_terms(
            network, best, problem.scheme, *sample, sampled=problem.scheme.method != "closed_form"
        )
        assert isinstance(terms, UserTerms)
        change = ratio(weighted_mmse(terms, power), power)
        before = reached
        for size in _STEP_SIZES:
            trial = np.where(users, np.minimum(power * change**size, network.power), power)
            if (total := problem.score(moved := replace(best, power=trial)).sum()) > reached:
                best, reached = moved, total
        if reached <= before * (1 + _WORTHWHILE):
            break
    return best


def _back_off(scorer: Scorer, allocation: Allocation) -> Allocation:
    """Lower each UE's power while that pays: the iteration cannot see that it also cleans the UE's pilot."""
    best = scorer(allocation)
    for user in np.flatnonzero(allocation.scheduled)[np.argsort(best.se)]:
        power = transmit_power(scorer.problem.network, best.allocation).copy()
        for lower in power[user] * np.array(_BACK_OFFS):
            power[user] = lower
            trial = scorer(replace(allocation, power=power))
            if trial.se.sum() <= best.se.sum():
                break
            best = trial
    return best.allocation


def weighted_mmse(terms: UserTerms, power: FloatArray) -> FloatArray:
    """(K,) powers in W after iterating from `power`. No iteration lowers the sum of log(1 + `terms.sinr`)."""
    for _ in range(_ITERATIONS):
        wanted, rest = terms.signal * power, terms.interference @ power + 1
        equaliser = np.sqrt(wanted) / (wanted + rest)
        weight = 1 + wanted / rest  # the inverse of the mean square error
        price = weight * equaliser**2
        amplitude = ratio(
            weight * equaliser * np.sqrt(terms.signal), price * terms.signal + price @ terms.interference
        )
        power = np.minimum(amplitude**2, terms.budget)
    return power
