"""Subarray selection from channel statistics."""

import numpy as np
from numpy.typing import ArrayLike

from xlmimo.arrays import BoolArray
from xlmimo.channel.network import Network
from xlmimo.checks import InputError, as_int_if_whole, check_choice, check_instance, check_integer
from xlmimo.link.allocation import strongest
from xlmimo.streams import Stream, generator


def select_subarrays(
    network: Network, subarrays_per_user: ArrayLike | None = None, rule: str = "lsf", seed: int = 0
) -> BoolArray:
    """(K, L) serving sets (eq:D_kl): the largest large-scale gains ("lsf"), or "random" ones.

    subarrays_per_user: L_k, one number or (K,); by default 4, or L if that is fewer.

    SINR-based selection changes with the fading, so it is the `selection` option of `spectral_efficiency`.
    """
    check_instance("network", network, Network)
    check_integer("seed", seed, low=0)
    if subarrays_per_user is None:
        subarrays_per_user = min(4, network.num_subarrays)
    given = np.asarray(subarrays_per_user, dtype=object)
    if given.shape not in ((), (network.num_users,)):
        raise InputError(
            f"subarrays_per_user has shape {given.shape}: "
            f"expected one number or (K,) = ({network.num_users},)"
        )
    counts = [
        check_integer("subarrays_per_user", as_int_if_whole(count), 1, network.num_subarrays)
        for count in given.flat
    ]
    score = network.gain
    if check_choice("rule", rule, ("lsf", "random")) == "random":
        score = generator(seed, Stream.SUBARRAYS).random(score.shape)
    return strongest(score, np.array(counts))


def within_capacity(network: Network, serving: BoolArray, max_users: int) -> BoolArray:
    """(K, L) sets of the same sizes, as far as there is room, in which no subarray has over `max_users` UEs.

    The UEs take turns, weakest first, and each takes its strongest subarray that still has room.
    """
    if serving.sum(axis=0).max() <= max_users:
        return serving
    wanted, chosen = serving.sum(axis=1), np.zeros_like(serving)
    if np.count_nonzero(wanted) > max_users * network.num_subarrays:
        raise InputError(
            f"max_users_per_subarray={max_users}: {network.num_subarrays} subarrays then have no room for "
            f"{np.count_nonzero(wanted)} UEs"
        )
    room = np.full(network.num_subarrays, max_users)
    order = np.argsort(network.power * network.gain.max(axis=1), kind="stable")
    for turn in range(wanted.max()):
        for user in order[wanted[order] > turn]:
            free = np.flatnonzero((room > 0) & ~chosen[user])
            if free.size:
                best = free[network.gain[user, free].argmax()]
                chosen[user, best] = True
                room[best] -= 1
    return chosen
