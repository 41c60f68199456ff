"""Fractional power control, which needs only large-scale gains."""

from dataclasses import replace

import numpy as np

from xlmimo.allocation.problem import Problem
from xlmimo.link.allocation import Allocation


def fractional(problem: Problem, allocation: Allocation) -> Allocation:
    """Halve the spread of the received powers in dB, with the weakest UE at its limit.

    Under equal limits, p_k is proportional to (sum of beta_kl over the serving subarrays)^-1/2.
    """
    network = problem.network
    received = network.power * (network.gain * allocation.serving).sum(axis=1)
    heard = allocation.scheduled & (received > 0)
    power = network.power.copy()
    power[heard] *= np.sqrt(received[heard].min(initial=np.inf) / received[heard])
    return replace(allocation, power=power, pilot_power=None)
