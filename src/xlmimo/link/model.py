"""What stays the same from one coherence block to the next, for one network under one allocation."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, IntArray, adjoint, ratio, trace
from xlmimo.channel.network import Network
from xlmimo.fast import Links, Statistics
from xlmimo.link.allocation import Allocation, transmit_power
from xlmimo.link.estimation import (
    Estimates,
    estimate,
    gaussian_stand_in,
    pilot_boost,
    received_snr,
    scaling_power,
    with_ue_distortion,
)
from xlmimo.link.rates import bits, prelog

_LOADING = 2e-13  # of the trace: more than any negative eigenvalue that `Network` lets pass
_ROOTS: WeakKeyDictionary[Network, ComplexArray] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Model:
    """The U scheduled UEs, with channels scaled by sqrt(kappa_r p_k) / sigma: powers and noise are 1."""

    network: Network
    allocation: Allocation

    def __post_init__(self) -> None:
        transmit_power(self.network, self.allocation)  # refuses a pair that does not belong together

    @cached_property
    def estimator(self) -> Estimates:
        """The statistics of the estimates."""
        return estimate(self.network, self.allocation)

    @cached_property
    def users(self) -> IntArray:
        """(U,) their indices in the network."""
        return np.flatnonzero(self.allocation.scheduled)

    @cached_property
    def links(self) -> Links:
        """Their serving links."""
        return Links(self.allocation.serving[self.users])

    @cached_property
    def group(self) -> IntArray:
        """(U,) each UE's place among the P pilots in use."""
        return np.unique(self.allocation.pilots[self.users], return_inverse=True)[1]

    @cached_property
    def power(self) -> FloatArray:
        """(U,) the power in W that scales each channel: that of the uplink's data."""
        return scaling_power(self.network, self.allocation)[self.users]

    @cached_property
    def boost(self) -> FloatArray:
        """(U,) the pilot's power over that."""
        return pilot_boost(self.network, self.allocation)[self.users]

    @cached_property
    def snr(self) -> FloatArray:
        """(U,) the square of each channel's scale."""
        return received_snr(self.network, self.allocation)[self.users]

    @property
    def pilot_gain(self) -> float:
        """c = sqrt(kappa_t tau_p), the amplitude of a channel in its despread pilot, before any `boost`."""
        return float(np.sqrt(self.network.impairments.ue_quality * self.allocation.pilot_length))

    @property
    def distortion(self) -> float:
        """The power that an antenna adds per unit of power that it receives."""
        return self.network.impairments.subarray_distortion

    @cached_property
    def los(self) -> ComplexArray:
        """(U, L, M) LoS part, before its phase turns."""
        return np.asarray(np.sqrt(self.snr)[:, None, None] * self.network.los[self.users])

    @cached_property
    def covariance_root(self) -> ComplexArray:
        """(U, L, M, M) lower triangular factor of the covariance R of the scattered part."""
        if self.network not in _ROOTS:
            size = trace(self.network.covariance)[..., None, None]
            shape = ratio(self.network.covariance.view(float), size).view(complex)
            shape += _LOADING * np.eye(self.network.num_antennas)  # lets a singular covariance be factored
            _ROOTS[self.network] = np.linalg.cholesky(shape) * np.sqrt(size.clip(0))
        root = _ROOTS[self.network][self.users]
        root *= np.sqrt(self.snr)[:, None, None, None]
        return root

    @cached_property
    def statistics(self) -> Statistics:
        """All that the sampler needs."""
        estimator = self.estimator
        return Statistics(
            impairments=self.network.impairments,
            los=self.los,
            covariance_root=self.covariance_root,
            pilots=estimator.pilots,
            group=self.group,
            pilot_gain=self.pilot_gain,
            boost=None if self.allocation.pilot_power is None else self.boost,
            links=len(self.links.users),
            place=np.argsort(np.argsort(self.network.gain.sum(axis=1)[self.users], kind="stable")),
            mean=estimator.los,
            root=estimator.root,
            filters=estimator.filters,
        )

    @cached_property
    def errors(self) -> ComplexArray:
        """(U, L, M, M) covariance C of each estimation error (eq:Ckl_MMSE)."""
        errors = gaussian_stand_in(self.network).covariance[self.users]
        for error, snr, root in zip(errors, self.snr, self.estimator.root, strict=True):
            error *= snr
            error -= root @ adjoint(root)
        return errors

    @cached_property
    def total_error(self) -> ComplexArray:
        """(L, M, M) sum of C over the UEs."""
        return self.estimator.error - self.estimator.distortion

    @cached_property
    def errors_by_link(self) -> ComplexArray:
        """(J, M, M) that sum, with its distortion, at the subarray of each serving link."""
        return self.with_distortion(self.total_error)[self.links.subarrays]

    def with_distortion(self, covariance: ComplexArray) -> ComplexArray:
        """A (..., n, n) covariance of arriving signals, plus that of the distortion which they cause."""
        return np.asarray(covariance * (1 + self.distortion * np.eye(covariance.shape[-1])))

    def rate(self, sinr: FloatArray) -> FloatArray:
        """Bits per data symbol, after the UE's own distortion."""
        return bits(with_ue_distortion(sinr, self.network.impairments.ue_quality))

    def block_se(self, rates: FloatArray, coherence_length: int) -> FloatArray:
        """(..., K) SE in bit/s/Hz (eq:g) from (..., U) bits per data symbol; 0 if not scheduled."""
        se = np.zeros((*rates.shape[:-1], self.network.num_users))
        se[..., self.users] = prelog(self.allocation.pilot_length, coherence_length) * rates
        return se
