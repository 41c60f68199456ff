"""A local maximum of the sum SE, which has many: the best of several starts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from xlmimo.allocation.power.solvers.cones import Cones
from xlmimo.allocation.power.solvers.fairness import reachable
from xlmimo.allocation.terms import LinkTerms, Terms, UserTerms
from xlmimo.arrays import FloatArray, ratio
from xlmimo.streams import Stream, generator

_RANDOM_STARTS = 5
_ROUNDS = 8
_STEPS = 100  # of L-BFGS-B in a round
_PENALTY = 3.0  # nats per squared excess over a budget
_MET = 1e-3  # the excess that is left to the projection
_SETTLED = 1e-5  # a round's relative gain


def sum_se(terms: Terms, starts: Sequence[FloatArray]) -> FloatArray:
    """Feasible powers in W whose sum SE is at least that of each of the feasible `starts`."""
    found, users = list(starts), reachable(terms)
    if users.any() and isinstance(terms, LinkTerms):
        cones = Cones.of(terms, users.astype(float))
        found += [
            cones.power(_climb(cones, cones.incidence, cones.amplitudes(each)), terms.shape)
            for each in starts
        ]
    elif users.any():
        assert isinstance(terms, UserTerms)
        loads = ratio(terms.shares, terms.budget[:, None])
        cones = Cones.of(as_links(terms, ratio(users.astype(float), loads.max(axis=0))), users.astype(float))
        for each in starts:
            y = _climb(cones, loads[:, users] * cones.budget, cones.amplitudes(np.diag(each)))
            found.append(cones.power(y, (len(users), len(users))).diagonal())
    return np.asarray(max(map(terms.project, found), key=lambda power: terms.se(power).sum()))


def random_starts(terms: Terms, full: FloatArray, seed: int) -> list[FloatArray]:
    """The (K,) powers `full` with most UEs turned far down: local optima differ in whom they silence."""
    factors = generator(seed, Stream.SEARCH, 1, 0).random((_RANDOM_STARTS, len(full))) ** 4
    return [terms.project(full * each / each.max()) for each in factors]


def as_links(terms: UserTerms, most: FloatArray) -> LinkTerms:
    """The same SINRs, as if each UE had one subarray of its own that can send its `most` power."""
    return LinkTerms(
        serving=np.eye(len(most), dtype=bool),
        subarrays=np.arange(len(most))[:, None],
        signal=np.sqrt(terms.signal)[:, None],
        coherent=np.zeros((len(most), 1, len(most), 1)),
        variance=terms.interference[..., None],
        budget=most,
        prelog=terms.prelog,
        exact=terms.exact,
    )


def _climb(cones: Cones, loads: Any, y: FloatArray) -> FloatArray:
    """The method of multipliers for loads @ y^2 <= 1. Each round scales every UE's amplitudes to about 1."""
    from scipy.optimize import Bounds, minimize  # slow to import, and few runs need it

    prices, before = np.zeros(loads.shape[0]), np.inf
    nats = np.log1p(((cones.signal * y).sum(axis=1) / cones.rest(y)) ** 2).sum()
    worth = 1 / np.clip(nats, 1e-9, 1)  # the penalty and the tolerances suit a sum of at least 1

    def loss(x: FloatArray, unit: FloatArray) -> tuple[float, FloatArray]:
        y = x.reshape(unit.shape) * unit
        signal, rest = (cones.signal * y).sum(axis=1), cones.rest(y) ** 2
        total, push = rest + signal**2, (prices + _PENALTY * (loads @ y.ravel() ** 2 - 1)).clip(0)
        gradient = worth * (cones.harm(y, 1 / rest - 1 / total) - cones.signal * (signal / total)[:, None])
        gradient += (push @ loads).reshape(y.shape) * y
        value = push @ push / (2 * _PENALTY) - worth * np.log1p(signal**2 / rest).sum()
        return value, 2 * (gradient * unit).ravel()

    for _ in range(_ROUNDS):
        unit = np.broadcast_to(y.max(axis=1, keepdims=True).clip(1e-3), y.shape)
        bounds = Bounds(0, (cones.usable / unit).ravel())
        result = minimize(
            loss,
            (y / unit).ravel(),
            (unit,),
            "L-BFGS-B",
            jac=True,
            bounds=bounds,
            options={"maxiter": _STEPS, "ftol": 1e-7},
        )
        y = result.x.reshape(y.shape) * unit
        excess = loads @ y.ravel() ** 2 - 1
        prices = (prices + _PENALTY * excess).clip(0)
        if excess.max() < _MET and abs(before - result.fun) < _SETTLED * abs(result.fun):
            break
        before = result.fun
    return y
