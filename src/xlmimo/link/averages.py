"""Averages over the fading, for any number of schemes on the same draws, in memory that does not grow."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlmimo.arrays import FloatArray

Arrays = tuple[NDArray[Any], ...]

_GROUPS = 64  # for the jackknife; the standard error is then itself good to about 10%


class Averages:
    """A formula of the means of some arrays; without a formula, the mean of one array."""

    def __init__(self, formula: Callable[..., FloatArray] | None) -> None:
        self._formula = formula
        self._origin: FloatArray | None = None
        self._sums: list[NDArray[Any]] = []
        self._sizes = np.zeros(_GROUPS)

    def add(self, samples: Arrays) -> None:
        """Take in (N, ...) arrays."""
        if self._formula is None:  # summing around the first sample keeps the digits of a small variance
            self._origin = samples[0][0] if self._origin is None else self._origin
            samples = (deviation := samples[0] - self._origin), deviation**2
        self._sums = self._sums or [np.zeros((_GROUPS, *each.shape[1:]), each.dtype) for each in samples]
        done = 0
        while done < len(samples[0]):
            first = int(self._sizes.sum()) % _GROUPS
            count = min(len(samples[0]) - done, _GROUPS - first)
            for total, values in zip(self._sums, samples, strict=True):
                total[first : first + count] += values[done : done + count]
            self._sizes[first : first + count] += 1
            done += count

    def estimate(self) -> tuple[FloatArray, FloatArray]:
        """The value and its standard error (NaN for one realization). This uses up the sums.

        A formula need not be linear: its error comes from leaving out one of the interleaved groups of
        realizations at a time (the jackknife). It must accept means with an extra first axis.
        """
        count, groups, formula = self._sizes.sum(), np.count_nonzero(self._sizes), self._formula
        totals = [sums.sum(axis=0) for sums in self._sums]
        means = [total / count for total in totals]
        value = self._origin + means[0] if formula is None else formula(*means)
        if groups < 2:
            return value, np.full(value.shape, np.nan)
        if formula is None:
            return value, np.sqrt((means[1] - means[0] ** 2).clip(0) / (count - 1))
        others = [sums[:groups] for sums in self._sums]
        for total, sums in zip(totals, others, strict=True):  # in place, as they can be (groups, U, U)
            np.subtract(total, sums, out=sums)
            np.divide(sums.T, count - self._sizes[:groups], out=sums.T)
        return value, np.sqrt((groups - 1) * formula(*others).var(axis=0))


@dataclass(frozen=True, eq=False)
class Bound:
    """How to get from fading to a result.

    measure: (N, ...) arrays for a batch. formula: the (U,) result, in bits per symbol, from their means,
    or None if the one array's mean is the result.
    """

    measure: Callable[[Any], Arrays]
    formula: Callable[..., FloatArray] | None = None


@dataclass(frozen=True, eq=False)
class TwoPassBound:
    """A bound whose vectors are scaled by averages, which a first pass over the draws must find.

    measure: arrays for a batch, summed over its realizations. then: the bound, given their means.
    """

    measure: Callable[[Any], Arrays]
    then: Callable[..., Bound]


def settled(pending: TwoPassBound, fading: Iterator[Any], realizations: int) -> Bound:
    """The bound, from a first pass over draws of its own."""
    sums = _Sums()
    _measure_all(fading, [(pending, sums)])
    return pending.then(*(total / realizations for total in sums.totals))


def evaluate(
    steps: Sequence[Bound | TwoPassBound], fading: Callable[[], Iterator[Any]], realizations: int
) -> list[tuple[FloatArray, FloatArray]]:
    """Each bound's value and standard error. `fading()` must give the same batches every time."""
    averages = {step: Averages(step.formula) for step in steps if isinstance(step, Bound)}
    first_passes = {step: _Sums() for step in steps if isinstance(step, TwoPassBound)}
    _measure_all(fading(), [*averages.items(), *first_passes.items()])
    results: dict[Bound | TwoPassBound, tuple[FloatArray, FloatArray]] = {
        bound: average.estimate() for bound, average in averages.items()
    }
    if first_passes:
        bounds = [
            step.then(*(total / realizations for total in sums.totals)) for step, sums in first_passes.items()
        ]
        results.update(zip(first_passes, evaluate(bounds, fading, realizations), strict=True))
    return [results[step] for step in steps]


class _Sums:
    def __init__(self) -> None:
        self.totals: Arrays = ()

    def add(self, sums: Arrays) -> None:
        self.totals = tuple(a + b for a, b in zip(self.totals, sums, strict=True)) if self.totals else sums


def _measure_all(fading: Iterator[Any], steps: list[tuple[Bound | TwoPassBound, Averages | _Sums]]) -> None:
    for batch in fading:
        for step, tally in steps:
            tally.add(step.measure(batch))
