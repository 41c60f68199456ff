"""Quantities derived from the drops, each with its 95% interval: paired differences, ratios, read-offs."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr, stdtrit

from xlmimo.arrays import FloatArray
from xlmimo.radio_settings.values import points
from xlmimo.study.statistics import interval

_RESAMPLES = 2000
_RESAMPLES_AT_ONCE = 100


@dataclass(frozen=True)
class Measurement:
    """A value, its 95% interval and the drops behind it. The default is one that the run cannot give."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    drops: int = 0

    def __str__(self) -> str:
        if math.isnan(self.value):
            return "not measured"
        if not self.high > self.low:
            return short_number(self.value)
        # Down to the second digit of the interval's width, which is the first uncertain one or the next.
        decimals = max(0, 1 - math.floor(math.log10(self.high - self.low)))
        numbers = self.value, self.low, self.high
        decimals = 0 if all(number == round(number) for number in numbers) else decimals
        return "{} [{}, {}]".format(*(f"{number:.{decimals}f}" for number in numbers))


def short_number(value: float) -> str:
    """Four significant digits, without rounding away any before the point."""
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"


class Samples:
    """`Results.samples` by point. Series are indexed by drop, so arithmetic on them pairs the drops."""

    def __init__(self, samples: pd.DataFrame) -> None:
        keys = list(samples.columns.drop(["drop", "value"]))
        self._series = {}
        for cells, rows in samples.set_index("drop").groupby(keys, dropna=False, sort=False):
            point = frozenset((key, cell) for key, cell in zip(keys, cells, strict=True) if not pd.isna(cell))
            self._series[point] = rows["value"]

    def at(self, metric: str, **point: Any) -> pd.Series[float]:
        """Each drop's value at a point, given by all its keys; empty if the run lacks the point.

        A tuple of values averages over them, and is NaN for a drop that does not have them all.
        """
        parts = []
        for cells in itertools.product(*map(points, point.values())):
            key = frozenset([("metric", metric), *zip(point, cells, strict=True)])
            parts.append(self._series.get(key, pd.Series(dtype=float)))
        return sum(parts[1:], parts[0]) / len(parts)


def mean_of(values: pd.Series[float]) -> Measurement:
    """The mean over drops with its Student-t interval. `mean_of(a - b)` is a paired comparison."""
    values = values.dropna()
    return Measurement(*interval(values), len(values)) if len(values) else Measurement()


def difference_of(values: pd.Series[float], reference: pd.Series[float]) -> Measurement:
    """One point of a curve minus another, each with all its drops.

    Pairing would discard the drops that only the cheaper point ran, and any rare large values with them.
    """
    return bootstrap(lambda means: means[0] - means[1], [values, reference])


def percent_above(values: pd.Series[float], reference: pd.Series[float]) -> Measurement:
    """By how many percent one mean exceeds another, on the drops that have both."""
    excess = ratio_of(values, reference)
    value, low, high = (100 * (each - 1) for each in (excess.value, excess.low, excess.high))
    return Measurement(value, low, high, excess.drops)


def ratio_of(values: pd.Series[float], reference: pd.Series[float]) -> Measurement:
    """The ratio of two means, on the drops that have both."""
    both = (values + reference).dropna().index
    return bootstrap(
        lambda means: means[0] / means[1] if means[1] else math.nan, [values.loc[both], reference.loc[both]]
    )


def bootstrap(statistic: Callable[[FloatArray], float], curve: Sequence[pd.Series[float]]) -> Measurement:
    """A function of the (points,) means of a curve, with a percentile interval from resampling whole drops.

    Drops are resampled among those that ran the same points, so every point keeps its number of drops.
    The count reported is the smallest of these.
    """
    values = pd.concat(curve, axis=1).sort_index().to_numpy(float)
    present = ~np.isnan(values)
    counts, values = present.sum(axis=0), np.nan_to_num(values)
    if counts.min() == 0:
        return Measurement()
    value = float(statistic(values.sum(axis=0) / counts))
    if counts.min() == 1:
        return Measurement(value, drops=1)
    totals = np.zeros((_RESAMPLES, len(curve)))
    patterns = np.array([row.tobytes().hex() for row in present])
    for stratum, pattern in enumerate(np.unique(patterns)):
        alike = values[patterns == pattern]
        picks = np.split(_times_picked(len(alike), stratum), _RESAMPLES // _RESAMPLES_AT_ONCE)
        totals += np.concatenate([part @ alike for part in picks])
    resampled = [statistic(means) for means in totals / counts]
    drops = int(counts.min())
    # Plain percentiles are too narrow for few drops; these match Student's t for a normal mean.
    tail = float(ndtr(math.sqrt(drops / (drops - 1)) * stdtrit(drops - 1, 0.025)))
    low = np.quantile(resampled, tail, method="lower")
    high = np.quantile(resampled, 1 - tail, method="higher")
    return Measurement(value, float(low), float(high), drops)


@lru_cache(maxsize=16)
def _times_picked(drops: int, stratum: int) -> NDArray[np.uint8]:
    """(resamples, drops) counts. They are seeded, so the same drops always give the same interval."""
    generator = np.random.default_rng(stratum)
    picks = (generator.integers(drops, size=drops) for _ in range(_RESAMPLES))
    return np.array([np.bincount(each, minlength=drops).astype(np.uint8) for each in picks])
