"""U_switch: from the paper's table, or read off the error curves of the two closed forms."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from xlmimo.arrays import FloatArray
from xlmimo.pipeline import Settings
from xlmimo.radio_settings.networks import panel
from xlmimo.uplink.closed_forms import paper_u_switch

LOADS = (1, 2, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)  # the standard grid


def tabled_switch(settings: Settings, operation: str, correlation: str, pilots: str) -> float:
    """The value of the paper's table for the run's M and L_k."""
    sizes = math.prod(panel(settings["array.antennas"])), settings["subarrays_per_user"]
    return paper_u_switch(operation, *sizes, correlated=correlation == "correlated", reuse=pilots == "reuse")


def switching_point(loads: Sequence[int], excess: FloatArray) -> int:
    """The lowest threshold with the least summed error for "asymptotic up to it, ergodic above".

    loads: rising. excess: the asymptotic minus the ergodic error at each. The sum runs over every whole load
    between the ends, interpolated linearly, so that an uneven grid weighs no part of the range more.
    0 means that the ergodic form is best from the first load on.
    """
    every = np.arange(loads[0], loads[-1] + 1)
    cost = np.cumsum([0, *np.interp(every, loads, excess)])
    return int([0, *every][cost.argmin()])


def crossings(loads: Sequence[int], excess: FloatArray) -> list[float]:
    """Every load at which the interpolated curves change places."""
    apart = np.flatnonzero(excess).tolist()
    found = []
    for left, right in itertools.pairwise(apart):
        if (excess[left] < 0) != (excess[right] < 0):
            share = excess[left] / (excess[left] - excess[right]) if right == left + 1 else 1.0
            found.append(float(loads[left] + share * (loads[left + 1] - loads[left])))
    return found


def largest_gap(loads: Sequence[int], excess: FloatArray, one: float, other: float) -> float:
    """The largest distance between the curves at a whole load where two thresholds pick different forms."""
    every = np.arange(loads[0], loads[-1] + 1)
    disputed = (every <= one) != (every <= other)
    return float(np.abs(np.interp(every[disputed], loads, excess)).max(initial=0))
