"""Pilot contamination from large-scale gains alone, as the baselines estimate it."""

from collections.abc import Callable

import numpy as np

from xlmimo.allocation.pilot_length import with_pilot_length
from xlmimo.allocation.problem import Problem
from xlmimo.arrays import FloatArray, IntArray, ratio, trace
from xlmimo.channel.network import Network
from xlmimo.link.allocation import Allocation
from xlmimo.link.estimation import gaussian_stand_in


def contaminating_power(network: Network) -> FloatArray:
    """(K, L) p_k tr(R_kl) in W. A LoS path contaminates only as far as its phase is unknown."""
    return network.power[:, None] * trace(gaussian_stand_in(network).covariance)


def contamination(problem: Problem) -> FloatArray:
    """(K, K) [k, i] is the share of UE k's power at its serving subarrays that UE i would spoil on its pilot.

    With k's received power s_l and i's contaminating power c_l, it is sum_l s_l c_l / (s_l + c_l) over
    sum_l s_l. A link can lose no more than it carries, however loud the other UE is there.
    """
    network = problem.network
    received = network.power[:, None] * network.num_antennas * network.gain
    scattered = contaminating_power(network)
    harm = np.zeros((network.num_users, network.num_users))
    for user, subarrays in enumerate(problem.serving):
        own, others = received[user, subarrays], scattered[:, subarrays]
        harm[user] = ratio(ratio(others, own + others) @ own, own.sum())
    np.fill_diagonal(harm, 0)
    return harm


def by_mutual_contamination(
    problem: Problem, assign: Callable[[Problem, FloatArray, int], IntArray], pilot_length: int | str
) -> Allocation:
    """A baseline. assign: gives (K,) pilots for the (K, K) contamination both ways, and a pilot length."""
    harm = contamination(problem)
    return with_pilot_length(
        problem,
        lambda length: problem.allocation(assign(problem, harm + harm.T, length), length),
        pilot_length,
    )


def per_pilot(weights: FloatArray, pilots: IntArray, length: int) -> FloatArray:
    """(..., tau_p) the (..., K) weights summed over the UEs on each pilot."""
    return np.asarray(weights @ (pilots[:, None] == np.arange(length)))
