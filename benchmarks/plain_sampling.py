"""The Monte Carlo baseline: constants once per drop, then one linear solve per combiner."""

from collections.abc import Iterable, Iterator

import numpy as np
import scipy.linalg

from xlmimo import Allocation, Network
from xlmimo.arrays import ComplexArray, FloatArray, adjoint


class PlainUplink:
    """One drop in which every UE is scheduled at full power. Channels are scaled by sqrt(p_k) / sigma."""

    def __init__(self, network: Network, allocation: Allocation) -> None:
        snr, length = network.power / network.noise_power, allocation.pilot_length
        covariance = snr[:, None, None, None] * network.covariance
        identity = np.eye(network.num_antennas)
        psi = np.array([length * covariance[allocation.pilots == t].sum(axis=0) for t in range(length)])
        filters = np.linalg.inv(np.linalg.cholesky(psi + identity)).conj().swapaxes(-1, -2)
        self.allocation = allocation
        self.los = np.sqrt(snr)[:, None, None] * network.los
        self.root = np.sqrt(length) * covariance @ filters[allocation.pilots]
        self.noise = identity + (covariance - self.root @ adjoint(self.root)).sum(axis=0)
        self.sets = [np.flatnonzero(row) for row in allocation.serving]

    def draw(self, realizations: int, seed: int) -> Iterator[ComplexArray]:
        """(U, L, M) channel estimates, one realization at a time."""
        generator = np.random.default_rng(seed)
        shape = (self.allocation.pilot_length, *self.los.shape[1:], 2)
        for _ in range(realizations):
            yield self.estimates(np.sqrt(0.5) * generator.standard_normal(shape).view(complex)[..., 0])

    def estimates(self, white: ComplexArray) -> ComplexArray:
        """(U, L, M) from (pilots, L, M) CN(0, 1) samples."""
        return np.asarray(self.los + (self.root @ white[self.allocation.pilots, :, :, None])[..., 0])

    def centralized(self, fading: Iterable[ComplexArray]) -> FloatArray:
        """(N, U) SINR under MMSE combining."""
        noise = [scipy.linalg.block_diag(*self.noise[subarrays]) for subarrays in self.sets]
        sinr = []
        for estimates in fading:
            for user, subarrays in enumerate(self.sets):
                stacked = estimates[:, subarrays].reshape(len(estimates), -1)
                combiner = np.linalg.solve(stacked.T @ stacked.conj() + noise[user], stacked[user])
                captured = np.vdot(combiner, stacked[user]).real
                sinr.append(captured / (1 - captured))
        return np.reshape(sinr, (-1, len(self.sets)))

    def distributed(self, fading: Iterable[ComplexArray]) -> FloatArray:
        """(N, U) exact SINR after L-MMSE combining and fusion with SINR-based weights."""
        sinr = []
        for estimates in fading:
            local = estimates.transpose(1, 2, 0)
            received = local @ adjoint(local) + self.noise  # shared by all UEs of a subarray
            for user, subarrays in enumerate(self.sets):
                gains, noise = np.zeros(len(estimates), dtype=complex), 0.0
                for subarray in subarrays:
                    combiner = np.linalg.solve(received[subarray], estimates[user, subarray])
                    seen = combiner.conj() @ local[subarray]
                    weight = seen[user].real / (1 - seen[user].real)
                    gains += weight * seen
                    noise += weight**2 * np.vdot(combiner, self.noise[subarray] @ combiner).real
                signal = abs(gains[user]) ** 2
                sinr.append(signal / (np.vdot(gains, gains).real - signal + noise))
        return np.reshape(sinr, (-1, len(self.sets)))
