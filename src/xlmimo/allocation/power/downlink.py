"""Downlink rules. Each sets `downlink_power`: (K,) if centralized, and (K, L) if distributed."""

from dataclasses import replace

import numpy as np

from xlmimo.allocation.power import solvers
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.terms import Terms, UserTerms
from xlmimo.arrays import BoolArray, FloatArray, ratio
from xlmimo.downlink.power import centralized_power, distributed_power
from xlmimo.link.allocation import Allocation, pilot_power


def equal(problem: Problem, allocation: Allocation) -> Allocation:
    """Distributed, each subarray splits its budget evenly among its UEs.

    Centralized, every UE gets the same power, as much as the busiest subarray can send.
    """
    return replace(allocation, downlink_power=_equal(problem, allocation, _shares(problem, allocation)))


def fractional(problem: Problem, allocation: Allocation) -> Allocation:
    """The powers that the downlink has without a rule: the book's (7.43) and (6.36)."""
    return replace(allocation, downlink_power=_fractional(problem, allocation, _shares(problem, allocation)))


def max_min(problem: Problem, allocation: Allocation) -> Allocation:
    """The global optimum of the minimum SE on the power terms."""
    return replace(allocation, downlink_power=solvers.max_min(problem.power_terms(allocation)).power)


def sum_se(problem: Problem, allocation: Allocation) -> Allocation:
    """A local optimum of the sum SE on the power terms, no worse than `equal` and `fractional` there."""
    terms = problem.power_terms(allocation)
    starts = [rule(problem, allocation, terms) for rule in (_equal, _fractional)]
    starts.append(solvers.balance(terms, starts[-1]))
    if problem.operation == "centralized":  # a start costs little there
        starts += solvers.random_starts(terms, starts[0], problem.seed)
    return replace(allocation, downlink_power=solvers.sum_se(terms, starts))


def _shares(problem: Problem, allocation: Allocation) -> Terms | None:
    """Only a centralized precoder needs the terms, to tell what each subarray radiates."""
    return problem.power_terms(allocation) if problem.operation == "centralized" else None


def _equal(problem: Problem, allocation: Allocation, terms: Terms | None) -> FloatArray:
    if isinstance(terms, UserTerms):
        claims = terms.shares.any(axis=0) * 1.0
        return ratio(problem.scheme.subarray_power * claims, terms.radiated(claims).max())
    links = _live_links(problem, allocation)
    return problem.scheme.subarray_power * ratio(links.astype(float), links.sum(axis=0))


def _fractional(problem: Problem, allocation: Allocation, terms: Terms | None) -> FloatArray:
    gain, budget = problem.network.gain, problem.scheme.subarray_power
    if isinstance(terms, UserTerms):
        return centralized_power(gain, allocation.serving, terms.shares.T, budget)
    return distributed_power(gain, _live_links(problem, allocation), budget)


def _live_links(problem: Problem, allocation: Allocation) -> BoolArray:
    """(K, L) the serving links that have a channel estimate to precode with."""
    estimated = allocation.scheduled & (pilot_power(problem.network, allocation) > 0)
    return np.asarray(allocation.serving & estimated[:, None] & (problem.network.gain > 0))
