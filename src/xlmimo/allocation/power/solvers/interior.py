"""A primal-dual interior-point method on `Cones`, whose every iterate is feasible.

It minimises either t, which is max-min, or a cost of the powers at t = 1. Each step is Mehrotra's predictor
and corrector, where the corrector also allows for the curvature that the predictor met. A step takes the
signals that t multiplies as fixed (Dinkelbach's method), so that it solves a convex problem.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xlmimo.allocation.power.solvers.cones import Certificate, Cones
from xlmimo.allocation.power.solvers.newton import NewtonSystem
from xlmimo.arrays import FloatArray

_STEPS = 150  # about 15 are usual
_FIRST_MARGIN = 1.3  # of t over the least that the start allows
_TO_BOUNDARY = 0.95
_SLACK_KEPT = 0.3  # of what a step predicts; curved constraints leave less
_AIMS = 3
_HALVINGS = 7
_RETREAT = 0.1  # the share of the way back to the start, from a point that is stuck


@dataclass(frozen=True, eq=False)
class Point:
    """An iterate, or a step from one. slack and multipliers are ordered as in `Cones.slack`."""

    y: FloatArray
    t: float
    slack: FloatArray
    multipliers: FloatArray

    @property
    def gap(self) -> float:
        """About how far the objective is above its least."""
        return float(self.slack @ self.multipliers)


def iterates(
    cones: Cones, y: FloatArray, price: FloatArray | None = None
) -> Iterator[tuple[Point, Certificate]]:
    """Points that approach the optimum. The caller decides which is good enough.

    y: (U, S) the start, strictly within the budgets, and with a price also within the cones at t = 1.
    price: (A,) to minimise the sum of price y^2 instead of t.
    """
    point = _centred(cones, y, price)
    for _ in range(_STEPS):
        local = _Linearised(cones, point, price)
        yield point, local.certificate
        point = local.advance() or _centred(cones, point.y + _RETREAT * (y - point.y), price)


def warn_of_open_gap(name: str, gap: float) -> None:
    """For a caller whose iterates ran out."""
    message = f"{name} did not converge: its answer may be {gap:.2%} from the optimum"
    warnings.warn(message, RuntimeWarning, stacklevel=3)


def _centred(cones: Cones, y: FloatArray, price: FloatArray | None) -> Point:
    """With multipliers that weigh all constraints alike."""
    signals = (cones.signal * y).sum(axis=1)
    if price is None:
        t = _FIRST_MARGIN * float((cones.rest(y) / signals).max())
        slack = cones.slack(y, t)
        return Point(y, t, slack, 1 / (signals / slack[: len(y)]).sum() / slack)
    slack = cones.slack(y, 1)
    return Point(y, 1, slack, price @ cones.per_subarray(y**2) / len(y) / slack)


class _Linearised:
    """The optimality conditions around one point."""

    def __init__(self, cones: Cones, point: Point, price: FloatArray | None) -> None:
        self.cones, self.point, self.price = cones, point, price
        y, count = point.y, len(point.y)
        self.curved = count + len(cones.active)  # how many constraints are not y >= 0
        self.signals, self.rest = (cones.signal * y).sum(axis=1), cones.rest(y)
        self.weight, slopes = point.multipliers[:count] / self.rest, cones.slopes(y)
        gain, harm = point.multipliers[:count, None] * cones.signal, slopes @ self.weight
        self.certificate = Certificate(cones, gain, harm, float(self.weight.sum()))
        self.slopes = np.divide(slopes, self.rest, out=slopes)
        by_subarray = point.multipliers[count : self.curved] + (0 if price is None else 2 * price)
        self.curvature = by_subarray[cones.subarrays]
        self.gradient = self.curvature * y + harm - point.t * gain

    def advance(self) -> Point | None:
        """The next point, or None if there is no step to take."""
        point, cones, curved = self.point, self.cones, self.curved
        diagonal = self.curvature + self._by_slot(point.multipliers / point.slack)
        give = (point.slack / point.multipliers)[:curved]
        self.system = NewtonSystem(
            cones, point.y, point.t * cones.signal, self.slopes, self.weight, diagonal, give
        )
        if self.price is None:
            self.per_t = self.system.solve(0 * point.y, np.append(self.signals, np.zeros(len(cones.active))))

        guess = self._step(np.zeros(len(point.slack)), np.zeros(curved))
        primal, dual = self._lengths(guess, 1)
        predicted = point.slack + primal * guess.slack
        bend = predicted - cones.slack(point.y + primal * guess.y, point.t + primal * guess.t)
        centring = (predicted @ (point.multipliers + dual * guess.multipliers) / point.gap) ** 3
        residual = np.abs((self.gradient - self._by_slot(point.multipliers)) * point.y).sum()
        gap = min(point.gap, max(centring * point.gap, 0.3 * residual))  # it must not outrun the residual
        wanted = gap / len(point.slack) - primal * dual * guess.slack * guess.multipliers
        return self._follow(wanted, bend[:curved])

    def _step(self, wanted: FloatArray, bend: FloatArray) -> Point:
        """Newton's step to `wanted` products of slack and multiplier, if constraints lose `bend`."""
        point, curved, count = self.point, self.curved, len(self.signals)
        slack, multipliers = point.slack, point.multipliers
        dy, change = self.system.solve(
            self._by_slot(wanted / slack) - self.gradient, (slack - wanted / multipliers)[:curved] - bend
        )
        dt = 0.0
        if self.price is None:
            missing = 1 - self.signals @ (multipliers[:count] + change[:count])
            dt = missing / (self.signals @ self.per_t[1][:count])
            dy, change = dy + dt * self.per_t[0], change + dt * self.per_t[1]
        short, rise = wanted - slack * multipliers, dy[self.cones.usable]
        return Point(
            dy,
            dt,
            np.append((short[:curved] - slack[:curved] * change) / multipliers[:curved], rise),
            np.append(change, (short[curved:] - multipliers[curved:] * rise) / slack[curved:]),
        )

    def _lengths(self, step: Point, share: float) -> tuple[float, float]:
        """The primal and dual lengths, at most 1, that go this share of the way to the nearest zero."""
        point = self.point
        primal = max(share, -step.t / point.t, (-step.slack / point.slack).max())
        return share / primal, share / max(share, (-step.multipliers / point.multipliers).max())

    def _follow(self, wanted: FloatArray, bend: FloatArray) -> Point | None:
        """A step that curves out of a constraint is aimed anew at every length that is tried.

        Cutting it short in a straight line would press the point against that constraint for good.
        """
        point, longest = self.point, 1.0
        for _ in range(_HALVINGS):
            tried = []
            for _ in range(_AIMS):
                step = self._step(wanted, bend)
                primal, dual = self._lengths(step, _TO_BOUNDARY)
                length = min(longest, primal)
                y, t = point.y + length * step.y, point.t + length * step.t
                slack, predicted = self.cones.slack(y, t), point.slack + length * step.slack
                if (slack > _SLACK_KEPT * predicted).all():
                    return Point(y, t, slack, point.multipliers + dual * step.multipliers)
                bend = bend + (predicted - slack)[: self.curved] / length
                tried.append((length / 2, bend / 2))
            longest, bend = tried[0]
        return None

    def _by_slot(self, values: FloatArray) -> FloatArray:
        """(U, S) the part of a vector over the constraints that belongs to y >= 0."""
        table = np.zeros(self.point.y.shape)
        table[self.cones.usable] = values[self.curved :]
        return table
