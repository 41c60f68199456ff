"""MMSE channel estimation under pilot reuse; under impairments, the best linear estimate.

Channels are scaled by sqrt(kappa_r p_k) / sigma, so that the data powers p_k and the noise are 1. kappa_t and
kappa_r are the qualities of the UEs' and the subarrays' hardware, 1 unless the network has an EVM.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, IntArray, adjoint, energy, ratio, trace
from xlmimo.channel.network import Network
from xlmimo.checks import InputError, check_choice
from xlmimo.fast import Batch, inverse_root, sample_estimates, weighted_sums
from xlmimo.link.allocation import Allocation, pilot_power, transmit_power
from xlmimo.streams import Stream

_HIGHEST_SNR_DB = 130
_SILENT = 1e-40  # of the pilot's power
_STAND_INS: WeakKeyDictionary[Network, Network] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Estimates:
    """The distribution of the U scheduled UEs' estimates: h_hat_kl = los_kl + root_kl z_(t_k, l).

    There is one white vector z per pilot and subarray, so UEs on one pilot have correlated estimates.

    users: (U,) their indices in the network. pilots: (U,) t_k.
    los: (U, L, M). root: (U, L, M, M), A_kl = sqrt(tau_p) R_kl chol(Psi)^-H.
    scattering: (L, M, M) sum over k of R_kl. error: (L, M, M) sum over k of C_kl = R_kl - A_kl A_kl^H.
    distortion: (L, M, M), the mean power of the subarrays' distortion. It acts as more noise, and is
        included in both.
    filters: (pilots in use, L, M, M), chol(Psi)^-H.
    ue_quality: kappa_t. An SINR computed from these estimates still needs `with_ue_distortion`.
    known_phase_deg: how far `los` turns at random in each block, which the receiver knows.
    """

    users: IntArray
    pilots: IntArray
    los: ComplexArray
    root: ComplexArray
    scattering: ComplexArray
    error: ComplexArray
    distortion: ComplexArray
    filters: ComplexArray
    ue_quality: float
    known_phase_deg: float

    @cached_property
    def whitened(self) -> tuple[ComplexArray, ComplexArray]:
        """`los` and `root` after whitening S_l = I + error_l, which leaves every SINR unchanged."""
        whitener = np.ascontiguousarray(adjoint(inverse_root(self.error)))
        los = (whitener @ self.los.transpose(1, 2, 0)).transpose(2, 0, 1)
        return np.ascontiguousarray(los), whitener @ self.root

    def batches(self, realizations: int, seed: int, stream: Stream = Stream.SCORING) -> Iterator[Batch]:
        """Gaussian samples of the whitened estimates."""
        return sample_estimates(*self.whitened, self.pilots, self.known_phase_deg, realizations, seed, stream)


def gaussian_stand_in(network: Network) -> Network:
    """The Gaussian network whose channels have the true mean and covariance; itself if the phase is known.

    The mean is rho los and the covariance R + (1 - rho^2) los los^H. The EVMs stay on the result.
    """
    if not network.impairments.los_phase_deg:
        return network
    if network not in _STAND_INS:
        rho, los = network.impairments.los_coherence, network.los
        _STAND_INS[network] = replace(
            network,
            los=rho * los,
            covariance=network.covariance + (1 - rho**2) * los[..., :, None] * los[..., None, :].conj(),
            impairments=replace(network.impairments, los_phase_deg=0),
        )
    return _STAND_INS[network]


def estimate(network: Network, allocation: Allocation) -> Estimates:
    """The estimates of the scheduled UEs (eq:hkl_est_distribution, eq:hkl_err_distribution, eq:Ckl_MMSE).

    They are the book's (4.5) to (4.9). Impaired ones have exactly these moments but are not Gaussian.
    """
    snr, boost = received_snr(network, allocation), pilot_boost(network, allocation)
    network, hardware = gaussian_stand_in(network), network.impairments
    users = np.flatnonzero(allocation.scheduled)
    pilots, spreading = allocation.pilots[users], hardware.ue_quality * allocation.pilot_length
    used, group = np.unique(pilots, return_inverse=True)
    los = np.sqrt(snr[users])[:, None, None] * network.los[users]

    everywhere = np.tile(np.arange(network.num_subarrays), (len(used), 1))
    received = weighted_sums(
        network.covariance, snr * boost * (allocation.pilots == used[:, None]), everywhere
    )
    in_pilots = scattering = received.sum(axis=0)
    if allocation.pilot_power is not None:
        scattering = weighted_sums(network.covariance, snr[None] * allocation.scheduled, everywhere[:1]).sum(
            axis=0
        )
    received *= spreading  # Psi - I
    distortion = np.zeros_like(scattering)
    if hardware.ue_evm or hardware.subarray_evm:  # every UE's distortion falls on every pilot
        per_antenna = hardware.subarray_distortion * np.eye(network.num_antennas)
        columns = los.transpose(1, 2, 0)
        received += (hardware.ue_evm**2 + per_antenna) * (
            in_pilots + columns * boost[users] @ adjoint(columns)
        )
        distortion = per_antenna * (scattering + columns @ adjoint(columns))
        scattering = scattering + distortion
    filters = inverse_root(received)

    root = np.empty((len(users), *scattering.shape), dtype=complex)
    error = scattering.copy()
    for row, (user, pilot) in enumerate(zip(users, group, strict=True)):
        np.matmul(network.covariance[user], filters[pilot], out=root[row])
        root[row] *= snr[user] * np.sqrt(spreading * boost[user])
        error -= root[row] @ adjoint(root[row])
    return Estimates(
        users,
        pilots,
        los,
        root,
        scattering,
        error,
        distortion,
        filters,
        hardware.ue_quality,
        hardware.known_phase_deg,
    )


def with_ue_distortion(sinr: FloatArray, ue_quality: float) -> FloatArray:
    """The SINR once the share 1 - kappa_t of a UE's own signal is distortion, which no combiner removes."""
    return ue_quality * sinr / (1 + (1 - ue_quality) * sinr) if ue_quality < 1 else sinr


def received_snr(network: Network, allocation: Allocation) -> FloatArray:
    """(K,) kappa_r p_k / sigma^2: the square of the factor that scales each UE's channel."""
    transmit_snr(network, pilot_power(network, allocation))
    return transmit_snr(network, scaling_power(network, allocation)) * network.impairments.subarray_quality


def scaling_power(network: Network, allocation: Allocation) -> FloatArray:
    """(K,) the data power in W, or a trace for a UE that sends only its pilot and must keep a channel."""
    return np.maximum(transmit_power(network, allocation), _SILENT * pilot_power(network, allocation))


def pilot_boost(network: Network, allocation: Allocation) -> FloatArray:
    """(K,) each pilot's power over the power that scales its UE's channel."""
    return ratio(pilot_power(network, allocation), scaling_power(network, allocation))


def transmit_snr(network: Network, power: FloatArray) -> FloatArray:
    """(K,) p_k / sigma^2. Refuses signals in whose rounding errors the noise would drown."""
    snr = power / network.noise_power
    if not (snr @ network.gain).max() * network.num_antennas <= 10 ** (_HIGHEST_SNR_DB / 10):
        raise InputError(
            f"a subarray receives over {_HIGHEST_SNR_DB} dB above the noise, more than double precision "
            "resolves: check that power and noise_power are in W and that the channels include path loss"
        )
    return snr


def nmse(network: Network, allocation: Allocation, over: str = "serving") -> FloatArray:
    """Normalised mean square error of the estimates, tr(C) / tr(Q); 0 where there is no channel.

    over: "link" gives (K, L) (eq:hkl_est:NMSE); "array" (K,) over all subarrays (eq:hk_est:NMSE);
    "serving" (K,) over each UE's serving subarrays, as in Algorithm 1.
    The network's impairments count, exactly.
    """
    check_choice("over", over, ("serving", "array", "link"))
    estimates, snr = estimate(network, allocation), received_snr(network, allocation)
    error = trace(gaussian_stand_in(network).covariance)  # all of it, for a UE that sends no pilot
    error[estimates.users] -= ratio(energy(estimates.root, 2), snr[estimates.users, None])
    error, total = error.clip(0), network.gain * network.num_antennas
    if over == "link":
        return ratio(error, total)
    counted = allocation.serving if over == "serving" else True
    return ratio((error * counted).sum(axis=1), (total * counted).sum(axis=1))
