"""The scheduling baseline: Algorithms 2 and 3 as printed, with everything recomputed for each candidate."""

import numpy as np

from xlmimo import Network
from xlmimo.allocation.sequential import first_best
from xlmimo.arrays import BoolArray, ComplexArray, FloatArray, IntArray, trace


def schedule(network: Network, serving: BoolArray, operation: str, coherence_length: int) -> IntArray:
    """(K,) pilots by the ergodic form, which the paper's table picks at every load under correlation."""
    order = np.argsort(-network.gain.mean(axis=1), kind="stable")
    snr = (network.power / network.noise_power)[order]
    los = np.sqrt(snr)[:, None, None] * network.los[order]
    covariance = snr[:, None, None, None] * network.covariance[order]
    sinr_of = _centralized if operation == "centralized" else _distributed
    chosen: list[int] = []
    for load in range(1, len(order) + 1):
        scores = []
        for pilot in range(max(chosen, default=-1) + 2):
            pilots = np.array([*chosen, pilot])
            learnt = _estimate_covariance(covariance[:load], pilots)
            sinr = sinr_of(los[:load], covariance[:load], learnt, serving[order[:load]])
            scores.append(max(0, 1 - (pilots.max() + 1) / coherence_length) * np.log2(1 + sinr.min()))
        chosen.append(first_best(np.array(scores)))
    return np.array(chosen)[np.argsort(order)]


def _estimate_covariance(covariance: ComplexArray, pilots: IntArray) -> ComplexArray:
    """(U, L, M, M) R - C = tau_p R Psi^-1 R."""
    length = pilots.max() + 1
    psi = np.array([length * covariance[pilots == t].sum(axis=0) for t in range(length)])
    return np.asarray(length * covariance @ np.linalg.inv(psi + np.eye(psi.shape[-1]))[pilots] @ covariance)


def _centralized(
    los: ComplexArray, covariance: ComplexArray, learnt: ComplexArray, serving: BoolArray
) -> FloatArray:
    """(U,) tr(Z_k^-1 (Q_k - C_k)), with matrices of M L_k rows."""
    antennas = los.shape[-1]
    scattered, sinr = covariance.sum(axis=0) + np.eye(antennas), np.zeros(len(los))
    for user, row in enumerate(serving):
        stacked = los[:, row].reshape(len(los), -1)
        everything, own = stacked.T @ stacked.conj(), np.outer(stacked[user], stacked[user].conj())
        for slot, subarray in enumerate(np.flatnonzero(row)):
            block = slice(slot * antennas, (slot + 1) * antennas)
            everything[block, block] += scattered[subarray]
            own[block, block] += learnt[user, subarray]
        sinr[user] = trace(np.linalg.solve(everything - own, own))
    return sinr


def _distributed(
    los: ComplexArray, covariance: ComplexArray, learnt: ComplexArray, serving: BoolArray
) -> FloatArray:
    """(U,) the same at each serving subarray, summed as SINR-based weights do."""
    outer = los[..., None] * los[..., None, :].conj()
    everything = (outer + covariance).sum(axis=0) + np.eye(los.shape[-1])
    users, subarrays = np.nonzero(serving)
    own = outer[serving] + learnt[serving]
    local = np.einsum("nmm->n", np.linalg.solve(everything[subarrays] - own, own)).real
    return np.asarray(np.bincount(users, local), dtype=float)
