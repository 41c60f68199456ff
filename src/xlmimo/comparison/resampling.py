"""Intervals for a percentile of all drops' UEs. Whole drops are resampled, as a drop's UEs interact."""

import numpy as np
from scipy.special import stdtrit

from xlmimo.arrays import FloatArray, IntArray

Interval = tuple[float, float, float]  # a value and its ends, which are NaN for one drop

_RESAMPLES = 1000


def times_picked(drops: int) -> IntArray:
    """(resamples, drops) counts. They are the same on every call, so differences stay paired."""
    return np.random.default_rng(0).multinomial(drops, np.full(drops, 1 / drops), _RESAMPLES)


def resampled_interval(value: float, resampled: FloatArray, drops: int) -> Interval:
    """95% by the resamples' spread and Student's t: their own percentiles are too narrow for few drops."""
    if drops == 1:
        return value, np.nan, np.nan
    half = float(stdtrit(drops - 1, 0.975) * resampled.std() * np.sqrt(drops / (drops - 1)))
    return value, value - half, value + half
