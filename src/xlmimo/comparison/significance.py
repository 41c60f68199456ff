"""Which pairs of entries can be told apart, when many pairs are looked at."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
from scipy.special import stdtr, stdtrit

from xlmimo.comparison.resampling import Interval

FALSE_ALARMS = 0.05

Pair = TypeVar("Pair")


def p_value(difference: Interval, drops: int) -> float:
    """Two-sided, for a paired difference with its 95% Student-t interval. One drop shows nothing."""
    value, _, high = difference
    if value == 0 or np.isnan(high):
        return 1.0
    if high == value:
        return 0.0
    t = abs(value) / (high - value) * stdtrit(drops - 1, 0.975)
    return float(2 * stdtr(drops - 1, -t))


def told_apart(p_values: Mapping[Pair, float]) -> set[Pair]:
    """Holm's rule: the chance of telling any two equal entries apart is at most `FALSE_ALARMS`."""
    found: set[Pair] = set()
    for pair in sorted(p_values, key=p_values.__getitem__):
        if p_values[pair] > FALSE_ALARMS / (len(p_values) - len(found)):
            break
        found.add(pair)
    return found
