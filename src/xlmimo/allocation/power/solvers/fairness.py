"""The highest minimum SE that the terms allow, with a bound that proves it."""

from dataclasses import dataclass

import numpy as np

from xlmimo.allocation.power.solvers.cones import Cones, usable_slots
from xlmimo.allocation.power.solvers.interior import iterates, warn_of_open_gap
from xlmimo.allocation.power.solvers.per_user import equalise, heard, scaling_terms
from xlmimo.allocation.terms import LinkTerms, Terms, UserTerms
from xlmimo.arrays import BoolArray, FloatArray, ratio
from xlmimo.link.rates import bits

TOLERANCE = 1e-4
INSIDE = 0.7  # a start's share of the amplitudes that would use up a budget

_NEARLY = 30  # tolerances: from this gap on, it pays to try the proof


@dataclass(frozen=True, eq=False)
class MaxMin:
    """power: in W. A UE that no power can reach gets none, and counts in neither of the SEs.

    se: what every other UE gets, in bit/s/Hz. bound: no feasible powers give them all more.
    """

    power: FloatArray
    se: float
    bound: float


def max_min(terms: Terms, tolerance: float = TOLERANCE) -> MaxMin:
    """The global optimum. tolerance: how far the bound may lie above it, as a share of the SINR."""
    users = reachable(terms)
    if not users.any():
        return MaxMin(np.zeros(terms.shape), 0.0, 0.0)
    if isinstance(terms, LinkTerms):
        power, bound = _over_links(terms, users, tolerance)
    else:
        assert isinstance(terms, UserTerms)
        power = equalise(terms)
        # With a budget used up, other powers cut some UE the most, and that UE's SINR cannot rise.
        bound = terms.sinr(power).max()
    return MaxMin(power, float(terms.se(power)[users].min()), float(terms.prelog * bits(bound)))


def balance(terms: Terms, power: FloatArray) -> FloatArray:
    """The max-min powers among those that split each UE's power over its subarrays as `power` does."""
    return np.asarray((power.T * equalise(scaling_terms(terms, power))).T)


def reachable(terms: Terms) -> BoolArray:
    """(K,) the UEs that feasible powers can give an SINR above 0."""
    if isinstance(terms, LinkTerms):
        return np.asarray(usable_slots(terms).any(axis=1))
    assert isinstance(terms, UserTerms)
    return heard(terms)


def first_split(terms: LinkTerms) -> FloatArray:
    """(K, L) shares of each UE's power, by the strength of its links."""
    strength = terms.signal * usable_slots(terms)
    return terms.spread(ratio(strength, strength.sum(axis=1, keepdims=True)))


def _over_links(terms: LinkTerms, users: BoolArray, tolerance: float) -> tuple[FloatArray, float]:
    """The powers, and a bound on the SINR."""
    cones = Cones.of(terms, users.astype(float))
    start = INSIDE * cones.amplitudes(balance(terms, first_split(terms)))
    for point, certificate in iterates(cones, start):
        if point.gap < _NEARLY * tolerance * point.t:
            reached = terms.sinr(balance(terms, cones.power(point.y, terms.shape)))[users].min()
            if certificate.refutes((reached * (1 + tolerance)) ** -0.5):
                break
    power = balance(terms, cones.power(point.y, terms.shape))
    reached = terms.sinr(power)[users].min()
    excesses = tolerance * 2.0 ** np.arange(-4, 40)
    excess = next((each for each in excesses if certificate.refutes((reached * (1 + each)) ** -0.5)), np.inf)
    if excess > tolerance:
        warn_of_open_gap("max-min power control", excess)
    return power, reached * (1 + excess)
