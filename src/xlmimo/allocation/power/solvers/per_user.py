"""Optimal powers when each UE has one: the uplink, the centralized downlink, or a fixed split over links."""

import numpy as np

from xlmimo.allocation.terms import LinkTerms, Terms, UserTerms
from xlmimo.arrays import BoolArray, FloatArray, ratio

_STEPS = 60
_EQUAL = 1e-10  # spread of the SINRs' logarithms
_LONGEST_STEP = 20  # in the logarithm of a power


def heard(terms: UserTerms) -> BoolArray:
    """(K,) the UEs that feasible powers can give any SE."""
    return np.asarray((terms.signal > 0) & ~terms.shares[terms.budget <= 0].any(axis=0))


def scaling_terms(terms: Terms, power: FloatArray) -> UserTerms:
    """The terms of one factor per UE, which multiplies its `power` on all links alike."""
    if isinstance(terms, LinkTerms):
        by_slot = np.take_along_axis(power, terms.subarrays, axis=1)
        signal = (terms.signal * np.sqrt(by_slot)).sum(axis=1) ** 2
        interference = (np.einsum("kris,is->kri", terms.coherent, np.sqrt(by_slot)) ** 2).sum(axis=1)
        interference += np.einsum("kis,is->ki", terms.variance, by_slot)
        shares = (power * terms.serving).T
    else:
        assert isinstance(terms, UserTerms)
        signal, interference, shares = (
            each * power for each in (terms.signal, terms.interference, terms.shares)
        )
    shared = {"budget": terms.budget, "prelog": terms.prelog, "exact": terms.exact}
    return UserTerms(signal=signal, interference=interference, shares=shares, **shared)


def equalise(terms: UserTerms) -> FloatArray:
    """(K,) the powers that give all heard UEs the same SINR, with one budget used up: the max-min optimum.

    This is Newton's method on the logarithms, in which the problem is convex. It needs about 5 steps, where
    the book's Algorithms 7.1 and 7.3 need hundreds if the noise is weak.
    """
    users, found = heard(terms), np.zeros(terms.shape)
    if not users.any():
        return found
    signal, interference = terms.signal[users], terms.interference[np.ix_(users, users)]
    loads = ratio(terms.shares[:, users], terms.budget[:, None])
    loads, power = loads[loads.any(axis=1)], 1 / signal
    for _ in range(_STEPS):
        power = power / (loads @ power).max()
        rest, used = interference @ power + 1, loads @ power
        need = np.log(rest / (signal * power))
        if np.ptp(need) <= _EQUAL:
            break
        response = np.eye(len(power)) - interference * power / rest[:, None]
        steps = np.linalg.solve(response, np.stack([need - need.mean(), np.ones(len(need))], axis=1))
        levelling, raising = (loads @ (power[:, None] * steps)).T / used
        step = steps @ [1, -((np.log(used) + levelling) / raising).max()]
        power = power * np.exp(step.clip(-_LONGEST_STEP, _LONGEST_STEP))
    found[users] = power / (loads @ power).max()
    return found


def reach(terms: UserTerms, floor: FloatArray) -> FloatArray | None:
    """(K,) the powers, least for every UE at once, that give exactly these SINRs. Budgets are not checked."""
    users, found = floor > 0, np.zeros(terms.shape)
    if not terms.signal[users].all():
        return None
    alone = floor[users] / terms.signal[users]
    coupling = terms.interference[np.ix_(users, users)] * alone
    try:
        rise = np.linalg.solve(np.eye(len(alone)) - coupling, np.ones(len(alone)))
    except np.linalg.LinAlgError:  # the floors are exactly what unlimited power would approach
        return None
    found[users] = alone * rise
    return found if (rise > 0).all() else None
