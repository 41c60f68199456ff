"""Subarray selection from channel statistics."""

import numpy as np
from numpy.typing import ArrayLike

from xlmimo.arrays import BoolArray
from xlmimo.channel.network import Network
from xlmimo.checks import InputError, check_choice, check_integer
from xlmimo.streams import Stream, generator
from xlmimo.uplink.receiver import strongest


def select_subarrays(
    network: Network, subarrays_per_user: ArrayLike = 4, rule: str = "lsf", seed: int = 0
) -> BoolArray:
    """(K, L) serving sets: the largest large-scale gains ("lsf"), or "random" ones.

    subarrays_per_user: L_k, one number or (K,). SINR-based selection changes with the fading, so it is the
    `selection` option of `spectral_efficiency`.
    """
    given = np.asarray(subarrays_per_user, dtype=object)
    if given.shape not in ((), (network.num_users,)):
        raise InputError(
            f"subarrays_per_user has shape {given.shape}: expected one number or (K,) = ({network.num_users},)"
        )
    counts = [check_integer("subarrays_per_user", count, 1, network.num_subarrays) for count in given.flat]
    score = network.gain
    if check_choice("rule", rule, ("lsf", "random")) == "random":
        score = generator(seed, Stream.SUBARRAYS).random(score.shape)
    return strongest(score, np.array(counts))
