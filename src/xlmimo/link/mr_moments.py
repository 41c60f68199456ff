"""The exact moments of maximum-ratio combining, v = h_hat, under every impairment.

For Rayleigh fading and ideal hardware they are the book's Corollary 5.6. With an unknown phase they are those
of Özdogan, Björnson and Zhang (2019) for the LMMSE estimator.
"""

from dataclasses import dataclass

import numpy as np

from xlmimo.arrays import BoolArray, ComplexArray, FloatArray, adjoint, energy, trace
from xlmimo.channel.impairments import coherence
from xlmimo.link.model import Model


@dataclass(frozen=True, eq=False)
class Moments:
    """Of g_i, the vector of v_kl^H h_il over the S subarrays l of one UE k, for each of the U UEs i.

    mean: (U, S) E{g_i}. own: (S,) E{g_k}. power: (U, S) E{|g_il|^2}. norm: (S,) E{|v_kl|^2}.
    distortion: (U, S) what v_kl collects of the distortion that UE i causes in the antennas.
    coupling: (U, S, U), whose square is the covariance of g_i between two subarrays. It comes from the
        UEs' distortion, and its last axis is empty without that.
    """

    mean: ComplexArray
    own: ComplexArray
    power: FloatArray
    norm: FloatArray
    distortion: FloatArray
    coupling: ComplexArray

    @property
    def noise(self) -> FloatArray:
        """(S,) what v_kl collects of noise and distortion."""
        return np.asarray(self.norm + self.distortion.sum(axis=0))

    def second(self, users: BoolArray) -> ComplexArray:
        """(S, S) the sum of E{g_i g_i^H} over a (U,) mask."""
        shared = self._shared[users].swapaxes(0, 1).reshape(len(self.own), -1)
        total = shared @ adjoint(shared)
        np.fill_diagonal(total, self.power[users].sum(axis=0))
        return total

    def collected(self, weights: ComplexArray | FloatArray) -> FloatArray:
        """(U,) E{|a^H g_i|^2} for (S,) weights a."""
        shared = self._shared
        return np.asarray(
            energy(weights.conj() @ shared) + (self.power - energy(shared)) @ np.abs(weights) ** 2
        )

    @property
    def _shared(self) -> ComplexArray:
        return np.concatenate([self.mean[..., None], self.coupling], axis=-1)


def mr_norms(model: Model) -> FloatArray:
    """(J,) E{|v_kl|^2}."""
    return np.asarray((energy(model.estimator.los) + energy(model.estimator.root, 2))[model.links.serving])


def mr_moments(model: Model, user: int) -> Moments:
    """The moments for the scheduled UE at this place in `model.users`.

    The estimate is v = mean_k + A (y - E{y}), and the pilot y holds UE i's channel times c_i + e_i, where c_i
    is 0 on another pilot and e_i is its distortion. Each moment is that of a v independent of h_i, plus what
    the fourth moments of h_i add.
    """
    at, estimator, impairments = (
        np.flatnonzero(model.links.serving[user]),
        model.estimator,
        model.network.impairments,
    )
    los, mean, root = model.los[:, at], estimator.los[:, at], estimator.root[user, at]
    R = model.snr[:, None, None, None] * model.network.covariance[np.ix_(model.users, at)]
    Q = R + _outer(los)
    A = root @ adjoint(estimator.filters[model.group[user], at])
    Z = _outer(mean[user]) + root @ adjoint(root)
    boost, distortion = model.boost[:, None], model.distortion
    c = model.pilot_gain * np.sqrt(boost) * (model.group == model.group[user])[:, None]
    on_pilot, in_pilots = c**2 + impairments.ue_evm**2 * boost, distortion * boost

    AQ, AR = (np.einsum("smn,usnm->usm", A, each) for each in (Q, R))  # diagonals
    A_los, A_mean = (np.einsum("smn,usn->usm", A, each) for each in (los, mean))
    # Known random phases leave the LoS paths of two UEs only this much of their alignment.
    aligned = coherence(impairments.known_phase_deg) ** 2
    seen = np.where(np.arange(len(c)) == user, 1, aligned)[:, None, None] * mean[user]
    rest = seen - c[..., None] * A_mean  # the mean of v without UE i's part
    coherent = (AQ - mean.conj() * A_mean).sum(axis=-1).conj()  # tr(A^H Cov(h_i))
    gain = np.vecdot(seen, mean) + c * coherent

    power = (
        np.einsum("smn,usnm->us", Z, Q).real
        + on_pilot * _excess(AQ.sum(axis=-1), np.vecdot(los, A_los))
        + 2 * c * (np.vecdot(rest, mean) * AR.sum(axis=-1)).real
    )
    collected = np.zeros(power.shape)
    if distortion:
        by_antenna = A.conj() * Q, A.conj() * _outer(los)  # entry (n, m): antenna m's pilot in v_n, with h_n
        power += in_pilots * _excess(*(terms.sum(axis=-2) for terms in by_antenna)).sum(axis=-1)
        collected = (  # E{|v_n|^2 |h_in|^2}
            np.einsum("snn,usnn->usn", Z, Q).real
            + on_pilot[..., None] * _excess(AQ, los.conj() * A_los)
            + 2 * c[..., None] * (rest.conj() * mean * AR).real
            + in_pilots[..., None] * _excess(*by_antenna).sum(axis=-1)
        ).sum(axis=-1)

    coupling = np.zeros((*gain.shape, 0), dtype=complex)
    if impairments.ue_evm:  # e_j reaches every subarray, and so couples them
        coupling = (
            np.einsum("jsm,ism->isj", A_mean.conj(), mean) * np.where(np.eye(len(c)), 1, aligned)[:, None]
        )
        coupling[np.arange(len(c)), :, np.arange(len(c))] += coherent
        coupling *= impairments.ue_evm * np.sqrt(model.boost)
    return Moments(gain, gain[user], power, trace(Z), distortion * collected, coupling)


def _outer(vectors: ComplexArray) -> ComplexArray:
    return np.asarray(vectors[..., :, None] * vectors[..., None, :].conj())


def _excess(whole: ComplexArray, los_part: ComplexArray) -> FloatArray:
    """E{|h^H X h|^2} - tr(X Q X^H Q) for Rician h, given tr(X Q) and los^H X los."""
    return np.asarray(np.abs(whole) ** 2 - np.abs(los_part) ** 2)
