"""Large-scale fading decoding: the constant fusion weights that maximise the use-and-then-forget SINR."""

from collections.abc import Callable

import numpy as np

from xlmimo.arrays import BoolArray, ComplexArray, FloatArray, adjoint, ratio
from xlmimo.fast import Links
from xlmimo.link.averages import Arrays, Bound, TwoPassBound
from xlmimo.link.combiners import Combining
from xlmimo.link.simulation import Fading
from xlmimo.uplink.bounds import noise

LSFD = ("lsfd", "nopt_lsfd")


def lsfd_weights(own: ComplexArray, second: ComplexArray, noise: FloatArray) -> ComplexArray:
    """(S,) a = (sum of E{g_i g_i^H} + F)^-1 E{g_k} (the book's (5.30) and (5.41)), from that sum."""
    total = second + np.diag(noise)
    scale = ratio(np.ones(len(own)), np.sqrt(total.diagonal().real))  # 0 for a link without energy
    balanced = scale[:, None] * total * scale
    np.fill_diagonal(balanced, 1)
    return np.asarray(scale * np.linalg.solve(balanced, scale * own))


def counted_users(links: Links, kind: str | None) -> BoolArray:
    """(U, U) whom each UE's weights allow for: all, or if nearly optimal those that share a subarray."""
    neighbours = links.neighbours(links.serving)
    return neighbours if kind == "nopt_lsfd" else np.ones_like(neighbours)


def with_lsfd(combining: Combining, kind: str, then: Callable[[ComplexArray], Bound]) -> TwoPassBound:
    """Find the (J,) weights from the moments of g_i, the vector of v_kl^H h_il over a UE's subarrays."""
    links = combining.model.links
    counted = counted_users(links, kind)
    # Subarrays fade independently, so means and variances say all. Only a UE's distortion, which reaches
    # every subarray's pilots, calls for whole matrices, whose samples are noisier.
    coupled = combining.model.network.impairments.ue_evm > 0
    mask = counted[links.users]

    def measure(fading: Fading) -> Arrays:
        vectors = fading.vectors(combining)
        collected = noise(fading, vectors).sum(axis=0)
        if not coupled:
            return *fading.channels.local_sums(vectors, links), collected
        gains = fading.channels.local_gains(vectors, links)
        rows = (gains.swapaxes(0, 1) * mask[:, None]).reshape(len(mask), -1)
        second = np.concatenate([(rows[part] @ adjoint(rows[part])).ravel() for part in links.of_user])
        return gains.sum(axis=0), second, collected

    def weigh(mean: ComplexArray, second: ComplexArray, noise: FloatArray) -> Bound:
        weights, done = np.zeros(len(mean), dtype=complex), 0
        for user, part in enumerate(links.of_user):
            size = part.stop - part.start
            if coupled:
                matrix, done = second[done : done + size**2].reshape(size, size), done + size**2
            else:
                means = mean[part] * counted[user]
                matrix = means @ adjoint(means)
                np.fill_diagonal(matrix, second[part] @ counted[user])
            weights[part] = lsfd_weights(mean[part, user], matrix, noise[part])
        return then(weights)

    return TwoPassBound(measure, weigh)
