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


def average(bounds: Sequence[Bound], batches: Iterator[Any]) -> list[tuple[FloatArray, FloatArray]]:
    """Each bound's value and standard error, from one pass over the batches."""
    averages = [Averages(bound.formula) for bound in bounds]
    for batch in batches:
        for bound, each in zip(bounds, averages, strict=True):
            each.add(bound.measure(batch))
    return [each.estimate() for each in averages]
