"""The least transmit power that gives every UE its SINR floor."""

from dataclasses import dataclass, replace

import numpy as np

from xlmimo.allocation.power.solvers.cones import Cones
from xlmimo.allocation.power.solvers.fairness import INSIDE, TOLERANCE, first_split, reachable
from xlmimo.allocation.power.solvers.interior import iterates, warn_of_open_gap
from xlmimo.allocation.power.solvers.per_user import equalise, reach, scaling_terms
from xlmimo.allocation.terms import LinkTerms, Terms
from xlmimo.arrays import BoolArray, FloatArray, ratio

_ROUNDING = 1e-9  # of a floor or a budget
_ROOM = 1.5  # the most SINR over its floor that a UE starts with
_FRESH = 0.05  # the share of a warm start that is not warm: a link at 0 would stay there for long


@dataclass(frozen=True, eq=False)
class LeastPower:
    """power: in W, with every UE on its floor. cost: the weighted sum of what is radiated."""

    power: FloatArray
    cost: float


def least_power(
    terms: Terms,
    floor: FloatArray,
    *,
    active: BoolArray | None = None,
    weights: FloatArray | None = None,
    start: LeastPower | None = None,
    cutoff: float = np.inf,
    tolerance: float = TOLERANCE,
) -> LeastPower | None:
    """The global optimum, to a relative `tolerance`; None if the floors cannot be met at a cost of `cutoff`.

    floor: (K,) SINRs. A UE with a floor of 0 gets no power.
    active: (B,) the transmitters that may send; the others send exact zeros.
    weights: (B,) above 0, the cost of each transmitter's watts; by default 1.
    start: the answer to a similar question on terms of the same shape.
    """
    terms = terms if active is None else replace(terms, budget=terms.budget * active)
    weights = np.ones(len(terms.budget)) if weights is None else weights
    if not np.isfinite(floor).all() or floor[~reachable(terms)].any():
        return None
    if isinstance(terms, LinkTerms) and floor.any():
        split = first_split(terms)
        if start is not None:
            kept = start.power * (split > 0)
            split = _FRESH * split + ratio(kept, kept.sum(axis=1, keepdims=True))
        power = _over_links(terms, floor, weights, split, cutoff, tolerance)
    else:
        power = _on_floors(terms, floor, np.ones(terms.shape))
    if power is None:
        return None
    cost = float(weights @ terms.radiated(power))
    return LeastPower(power, cost) if cost <= cutoff else None


def _over_links(
    terms: LinkTerms,
    floor: FloatArray,
    weights: FloatArray,
    split: FloatArray,
    cutoff: float,
    tolerance: float,
) -> FloatArray | None:
    cones = Cones.of(terms, floor)
    best, margin = _feasible(terms, floor, cones, split)
    found = _on_floors(terms, floor, best)
    inside = _on_floors(terms, floor * min(np.sqrt(margin), _ROOM), best)
    if found is None or inside is None or margin < 1 + _ROUNDING:
        return found
    price = weights[cones.active] * cones.budget
    for point, certificate in iterates(cones, cones.amplitudes(inside), price):
        bound = certificate.least_cost(price)
        if bound > cutoff:
            return None
        if (cost := float(price @ cones.per_subarray(point.y**2))) <= bound * (1 + tolerance):
            break
    else:
        warn_of_open_gap("the search for the least power", 1 - max(bound, 0) / cost)
    return _on_floors(terms, floor, cones.power(point.y, terms.shape))


def _feasible(
    terms: LinkTerms, floor: FloatArray, cones: Cones, split: FloatArray
) -> tuple[FloatArray, float]:
    """Powers, and the factor by which they exceed the floors: max-min, until that is above 1 or cannot be."""
    power, margin = _levelled(terms, floor, split)
    if margin > 1.01:
        return power, margin
    for point, certificate in iterates(cones, INSIDE * cones.amplitudes(power)):
        if point.t < 1 or certificate.refutes(1 + _ROUNDING) or point.gap < _ROUNDING:
            break
    else:
        warn_of_open_gap("the search for powers that meet the floors", point.gap / point.t)
    return _levelled(terms, floor, cones.power(point.y, terms.shape))


def _levelled(terms: Terms, floor: FloatArray, split: FloatArray) -> tuple[FloatArray, float]:
    scaled = scaling_terms(terms, split)
    scaled = replace(scaled, signal=ratio(scaled.signal, floor))
    factors = equalise(scaled)
    return split * factors[:, None], float(scaled.sinr(factors)[floor > 0].min())


def _on_floors(terms: Terms, floor: FloatArray, split: FloatArray) -> FloatArray | None:
    """The multiple of each UE's `split` that puts it on its floor, if the budgets allow it."""
    scaled = scaling_terms(terms, split)
    factors = reach(scaled, floor)
    if factors is None or (scaled.radiated(factors) > terms.budget * (1 + _ROUNDING)).any():
        return None
    return np.asarray(terms.project((split.T * factors).T))
