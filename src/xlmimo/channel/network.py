"""The channel statistics of one drop."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from xlmimo.arrays import ComplexArray, FloatArray, IntArray, adjoint, energy, read_only, trace
from xlmimo.channel.impairments import IDEAL, Impairments
from xlmimo.checks import InputError, LinkError, check_array, check_instance, check_power
from xlmimo.memory import check_memory

# Both are relative to a covariance's trace. Single precision leaves errors near 1e-7.
_ROUNDING = 1e-5
_HARMLESS = 1e-13


@dataclass(frozen=True, eq=False, init=False)
class Network:
    """Statistics of the channels h_kl ~ CN(los[k, l], covariance[k, l]) from K UEs to L subarrays.

    los: (K, L, M) mean, zero where there is no line of sight.
    covariance: (K, L, M, M), Hermitian and positive semidefinite; rounding errors are repaired.
    power: (K,) transmit power limit in W, or one number for all.
    noise_power: per antenna, in W.
    impairments: of the LoS phase and the hardware; none by default.

    The arrays are copied and read-only.
    """

    los: ComplexArray
    covariance: ComplexArray
    power: FloatArray
    noise_power: float
    impairments: Impairments

    def __init__(
        self,
        los: ArrayLike,
        covariance: ArrayLike,
        power: ArrayLike,
        noise_power: ArrayLike,
        impairments: Impairments = IDEAL,
    ) -> None:
        check_instance("impairments", impairments, Impairments)
        if isinstance(covariance, np.ndarray):  # a broadcast view may be far larger than its memory
            check_memory(
                16 * covariance.size, f"covariance of shape {covariance.shape}", "use a smaller network"
            )
        mean = check_array("los", los, complex)
        spread = check_array("covariance", covariance, complex)
        if mean.ndim != 3 or mean.size == 0:
            raise InputError(f"los has shape {mean.shape}: expected (K, L, M), each at least 1")
        expected = (*mean.shape, mean.shape[-1])
        if spread.shape != expected:
            raise InputError(
                f"covariance has shape {spread.shape}: expected (K, L, M, M) = {expected} to match los"
            )
        noise = check_array("noise_power", noise_power, float)
        if noise.size != 1 or noise.item() <= 0:
            raise InputError(f"noise_power={noise.tolist()}: must be one number above 0, in W (not dBm)")
        for user, links in enumerate(spread):
            _repair_covariances(links, user)
        object.__setattr__(self, "los", read_only(mean))
        object.__setattr__(self, "covariance", read_only(spread))
        object.__setattr__(self, "power", read_only(check_power("power", power, len(mean))))
        object.__setattr__(self, "noise_power", noise.item())
        object.__setattr__(self, "impairments", impairments)

    def __repr__(self) -> str:
        impaired = f", {self.impairments}" if self.impairments else ""
        return f"Network(K={self.num_users}, L={self.num_subarrays}, M={self.num_antennas}{impaired})"

    @property
    def num_users(self) -> int:
        """K."""
        return int(self.los.shape[0])

    @property
    def num_subarrays(self) -> int:
        """L."""
        return int(self.los.shape[1])

    @property
    def num_antennas(self) -> int:
        """M, per subarray."""
        return int(self.los.shape[2])

    @cached_property
    def gain(self) -> FloatArray:
        """(K, L) large-scale gain beta_kl = tr(Q_kl) / M."""
        return read_only((energy(self.los) + trace(self.covariance)) / self.num_antennas)


def subset(network: Network, users: IntArray | slice) -> Network:
    """The network of some of the UEs, in the given order."""
    return replace(
        network, los=network.los[users], covariance=network.covariance[users], power=network.power[users]
    )


def _repair_covariances(links: ComplexArray, user: int) -> None:
    """Make one UE's (L, M, M) covariances exactly Hermitian and semidefinite in place, or refuse them."""
    size = np.abs(np.diagonal(links, axis1=1, axis2=2)).sum(axis=1)
    transposed = adjoint(links)
    if not np.array_equal(links, transposed):
        skewed = np.abs(links - transposed).max(axis=(1, 2)) > _ROUNDING * size
        if skewed.any():
            link, fault = (
                int(skewed.argmax()),
                "is not Hermitian: check the order of the axes, and that it is E{h h^H}",
            )
            raise LinkError(f"covariance[{user}, {link}]", fault, user, link)
        links[:] = (links + transposed) / 2
    shift = _HARMLESS * size + np.finfo(float).tiny
    try:
        np.linalg.cholesky(links + shift[:, None, None] * np.eye(links.shape[-1]))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(links)
        for link in np.flatnonzero(values[:, 0] < -shift / 2).tolist():
            if values[link, 0] < -_ROUNDING * size[link]:
                fault = (
                    f"is not positive semidefinite (eigenvalues from {values[link, 0]:.3g} to "
                    f"{values[link, -1]:.3g}): give linear powers, as in E{{h h^H}}"
                )
                raise LinkError(f"covariance[{user}, {link}]", fault, user, link) from None
            clipped = (vectors[link] * values[link].clip(0)) @ adjoint(vectors[link])
            links[link] = (clipped + adjoint(clipped)) / 2
