"""The uplink: one SINR formula for any combiner, under three bounds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, IntArray, energy, ratio
from xlmimo.fast import Channels
from xlmimo.link.averages import Arrays, Bound
from xlmimo.link.model import Model
from xlmimo.link.simulation import Fading

Vectors = Callable[[Fading], ComplexArray]  # (N, J, M) for a batch, with any fusion weights applied


@dataclass(frozen=True, eq=False)
class Received:
    """What a receiver takes in: the gain of the wanted signal, such as v^H h_k, and the power of the rest."""

    own: ComplexArray
    rest: FloatArray

    @classmethod
    def of(cls, gains: ComplexArray, users: IntArray, noise: FloatArray | float) -> "Received":
        """From the (N, n, U) gains of n combiners, which it overwrites, for their (n,) UEs."""
        rows = np.arange(len(users))
        own = gains[:, rows, users]
        gains[:, rows, users] = 0
        return cls(own, energy(gains) + noise)

    @property
    def sinr(self) -> FloatArray:
        """Of each realization."""
        return ratio(np.abs(self.own) ** 2, self.rest)


def instantaneous(model: Model, vectors: Vectors) -> Bound:
    """The receiver knows the estimates, and their errors act as noise (the book's Theorem 5.1).

    Weighted local vectors are one long vector (eq:dist:xkl_est, eq:dist:xk_est) for the signal eq:y_l_UL, so
    one formula is both eq:cent:SINRk and eq:dist:SINRk.
    """

    def measure(fading: Fading) -> Arrays:
        v, links = vectors(fading), model.links
        noise = links.sum_per_user(noise_and_errors(fading, v))
        sinr = Received.of(fading.estimates.gains(v, links), np.arange(len(model.users)), noise).sinr
        return (model.rate(sinr),)

    return Bound(measure)


def genie(model: Model, vectors: Vectors) -> Bound:
    """The decoder, though not the combiner, knows the true channels (the book's Corollaries 5.9 and 5.10)."""
    return Bound(lambda fading: (model.rate(_collect(fading, vectors(fading)).sinr),))


def uatf(model: Model, vectors: Vectors) -> Bound:
    """Use and then forget: the decoder knows only the mean gain E{v^H h_k}, and all else is noise (the book's
    Theorems 5.2 and 5.4)."""

    def measure(fading: Fading) -> Arrays:
        collected = _collect(fading, vectors(fading))
        return collected.own, np.abs(collected.own) ** 2, collected.rest

    return Bound(measure, lambda *means: model.rate(mean_gain_sinr(*means)))


BOUNDS = {"instantaneous": instantaneous, "uatf": uatf, "genie": genie}


def mean_gain_sinr(own: ComplexArray, own_power: FloatArray, rest: FloatArray) -> FloatArray:
    """|E{g}|^2 over the variance of g and the rest, from E{g}, E{|g|^2} and the mean rest."""
    wanted = np.abs(own) ** 2
    return ratio(wanted, (own_power - wanted).clip(0) + rest)


def noise(fading: Fading, vectors: ComplexArray) -> FloatArray:
    """(N, J) the noise and the antennas' distortion that each link's vector collects."""
    return _noise(fading.model, vectors, fading.channels)


def noise_and_errors(fading: Fading, vectors: ComplexArray) -> FloatArray:
    """(N, J) the same as far as the estimates tell, plus v^H (sum of C) v."""
    model, by_link = fading.model, vectors.swapaxes(0, 1)
    errors = np.vecdot(by_link, by_link @ model.errors_by_link.swapaxes(1, 2)).real.T
    return np.asarray(_noise(model, vectors, fading.estimates) + errors.clip(0))


def _noise(model: Model, vectors: ComplexArray, channels: Channels) -> FloatArray:
    if not model.distortion:
        return energy(vectors)
    variance = 1 + model.distortion * channels.power[:, model.links.subarrays]
    return np.asarray(np.vecdot(vectors.real**2 + vectors.imag**2, variance))


def _collect(fading: Fading, vectors: ComplexArray) -> Received:
    links = fading.model.links
    gains = fading.channels.gains(vectors, links)
    return Received.of(gains, np.arange(len(links.serving)), links.sum_per_user(noise(fading, vectors)))
