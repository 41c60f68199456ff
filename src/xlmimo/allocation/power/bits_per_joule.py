"""The downlink powers with the most bit/J on a fixed set of subarrays, above SINR floors.

The problem is not convex, so this is a local optimum: the method of multipliers, with L-BFGS-B inside.
"""

from dataclasses import dataclass, replace

import numpy as np

from xlmimo.allocation.power.solvers.cones import Cones
from xlmimo.allocation.power.solvers.throughput import as_links
from xlmimo.allocation.terms import LinkTerms, Terms, UserTerms
from xlmimo.arrays import BoolArray, FloatArray, ratio

_SLACK = 2e-3  # the method nears a limit from outside, so it aims this far inside
_ROUNDS, _STEPS = 8, 40
_FIRST_PENALTY, _GROWTH = 2.0, 3.0
_SETTLED = 1e-3  # a round that changes the bit/J by a smaller share is the last
_TINY = 1e-30  # a step may try to send nothing at all


@dataclass(frozen=True, eq=False)
class Bill:
    """What a set of active subarrays draws: W at rest, per radiated W, and (K,) per bit/s/Hz of each UE."""

    fixed: float
    per_radiated: float
    per_se: FloatArray

    def watts(self, radiated: float, se: FloatArray) -> float:
        """For this many radiated W in all, and the (K,) SE."""
        return float(self.fixed + self.per_radiated * radiated + self.per_se @ se)


def most_bits_per_joule(
    terms: Terms, floors: FloatArray, active: BoolArray, bill: Bill, feasible: FloatArray, guess: FloatArray
) -> FloatArray:
    """Powers in W that meet the (K,) SINR `floors` and the budgets, and are no worse than `feasible` ones.

    active: (L,) the subarrays that may send. guess: powers to start from, which need not be feasible.
    """
    users = floors > 0
    share = floors[users], replace(bill, per_se=bill.per_se[users]), float(terms.prelog)
    if isinstance(terms, LinkTerms):
        cones = Cones.of(replace(terms, budget=terms.budget * active), floors)
        climb = _Climb(cones, cones.incidence.toarray(), *share, cones.amplitudes(feasible))
        return cones.power(climb.best_from(cones.amplitudes(guess)), terms.shape)
    assert isinstance(terms, UserTerms)
    loads = (terms.shares / terms.budget[:, None])[active]
    cones = Cones.of(as_links(terms, ratio(users.astype(float), loads.max(axis=0))), floors)
    climb = _Climb(cones, loads[:, users] * cones.budget, *share, cones.amplitudes(np.diag(feasible)))
    return cones.power(climb.best_from(cones.amplitudes(np.diag(guess))), (len(users),) * 2).diagonal()


class _Climb:
    """Lowers log(watts / sum SE) over the (U, S) amplitudes y of `cones`, under loads @ y^2 <= 1."""

    def __init__(
        self,
        cones: Cones,
        loads: FloatArray,
        floors: FloatArray,
        bill: Bill,
        prelog: float,
        feasible: FloatArray,
    ) -> None:
        self._cones, self._loads, self._floors, self._bill = cones, loads, floors, bill
        self._se_per_nat, self._full_w = prelog / np.log(2), cones.budget[cones.subarrays]
        self._prices, self._penalty = np.zeros(len(floors) + len(loads)), _FIRST_PENALTY
        self._least = np.linalg.norm(feasible, axis=1)
        self._best, self._best_cost = feasible, np.inf
        self._best_cost = self._evaluate(feasible)[0]

    def best_from(self, y: FloatArray) -> FloatArray:
        """The best feasible amplitudes that were seen on the way."""
        before = np.inf
        for _ in range(_ROUNDS):
            y = self._descend(y)
            cost, self._prices, _ = self._evaluate(y)
            if max(abs(cost - before), self._best_cost - cost) < _SETTLED:
                break
            before, self._penalty = cost, _GROWTH * self._penalty
        return self._best

    def _descend(self, y: FloatArray) -> FloatArray:
        """A few steps, in units of each UE's own amplitude: those of two UEs can be 60 dB apart."""
        from scipy.optimize import Bounds, minimize  # slow to import, and few runs need it

        usable = self._cones.usable
        unit = np.maximum(np.linalg.norm(y, axis=1), self._least)[usable.nonzero()[0]]

        def amplitudes(x: FloatArray) -> FloatArray:
            by_slot = np.zeros(usable.shape)
            by_slot[usable] = unit * x
            return by_slot

        def penalised(x: FloatArray) -> tuple[float, FloatArray]:
            cost, prices, gradient = self._evaluate(amplitudes(x))
            return cost + float(prices @ prices) / (2 * self._penalty), unit * gradient[usable]

        found = minimize(
            penalised,
            y[usable] / unit,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(0),
            options={"maxiter": _STEPS, "ftol": 1e-7},
        )
        return amplitudes(found.x)

    def _evaluate(self, y: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """The cost, the prices of the floors and budgets at `y`, and the gradient with their penalties."""
        cones, bill, count = self._cones, self._bill, len(y)
        rest = cones.rest(y)
        reach = np.vecdot(cones.signal, y) / rest  # 1 on the floor
        sinr = self._floors * reach**2
        se = self._se_per_nat * np.log1p(sinr)
        rate, watts = se.sum() + _TINY, bill.watts(float(np.vdot(self._full_w * y, y)), se) + _TINY
        cost = float(np.log(watts) - np.log(rate))

        excess = np.concatenate([1 - reach, self._loads @ (y * y).ravel() - 1])
        if cost < self._best_cost and (excess <= 0).all():
            self._best, self._best_cost = y, cost
        prices = np.maximum(self._prices + self._penalty * (excess + _SLACK), 0)

        by_se = bill.per_se / watts - 1 / rate
        by_reach = by_se * self._se_per_nat * 2 * self._floors * reach / (1 + sinr) - prices[:count]
        by_power = (prices[count:] @ self._loads).reshape(y.shape) + bill.per_radiated * self._full_w / watts
        gradient = cones.signal * (by_reach / rest)[:, None] - cones.harm(y, by_reach * reach / rest**2)
        return cost, prices, gradient + 2 * y * by_power
