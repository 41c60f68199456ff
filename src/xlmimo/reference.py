"""Any Monte Carlo SE from top to bottom, in plain NumPy: sample, estimate, combine, apply the bound.

`spectral_efficiency(network, allocation, Scheme("distributed", weights="lsfd"))` here gives the number of
`Scheme.sample` for the same seed, but slowly. Labels such as eq:g are the paper's, and numbers such as (5.11)
are those of Demir, Björnson and Sanguinetti, Foundations of User-Centric Cell-Free Massive MIMO (2021).

Axes: n realization, k and i scheduled UEs, l subarray, m antenna, p pilot. Each channel is scaled by
sqrt(kappa_r p_k) / sigma, so that the noise and every UE's data power are 1.
"""

from typing import Any

import numpy as np
from numpy import einsum
from numpy.typing import NDArray
from scipy.linalg import block_diag

from xlmimo.arrays import ComplexArray, FloatArray, adjoint, ratio
from xlmimo.channel.network import Network
from xlmimo.checks import InputError
from xlmimo.downlink.power import squared_amplitudes
from xlmimo.fast import random_numbers
from xlmimo.link.allocation import Allocation, at_pilot_power
from xlmimo.link.combiners import View
from xlmimo.link.model import Model
from xlmimo.link.simulation import other_draws
from xlmimo.schemes import Scheme
from xlmimo.streams import Stream
from xlmimo.uplink.fusion import link_weights
from xlmimo.uplink.lsfd import LSFD


def spectral_efficiency(
    network: Network,
    allocation: Allocation,
    scheme: Scheme,
    coherence_length: int = 10,
    realizations: int = 1000,
    seed: int = 0,
) -> FloatArray:
    """(K,) SE in bit/s/Hz; 0 if not scheduled."""
    if (scheme.method, scheme.selection, scheme.fusion) != (Scheme.method, Scheme.selection, Scheme.fusion):
        raise InputError("the reference is Monte Carlo: leave method, selection and fusion at their defaults")
    bound = scheme.bound_on(network)
    model = Model(network, allocation if scheme.direction == "uplink" else at_pilot_power(allocation))
    if not model.links.serving.any():
        return np.zeros(network.num_users)
    h, h_hat, C = sample_and_estimate(model, realizations, seed)
    v = combine(model, scheme, h_hat, C)
    if scheme.direction == "downlink":  # the precoders (6.16) and (6.25), heard at UE k
        norms = (abs(v) ** 2).sum(3).mean(0)[model.links.serving]
        scale = squared_amplitudes(model, scheme.operation, scheme.subarray_power, norms)
        w = v * np.sqrt(model.links.spread(scale))[..., None]
        gains = einsum("nklm,nilm->nki", h.conj(), w)
        noise = model.power + model.distortion * einsum("nklm,nilm->nk", abs(h) ** 2, abs(w) ** 2)
    else:
        if scheme.weights in LSFD:
            fitted_on = other_draws(realizations, seed) if scheme.held_out else (realizations, seed)
            a: NDArray[Any] = lsfd(model, scheme, *fitted_on)
        elif (constant := link_weights(model, scheme.weights, scheme.operation)) is not None:
            a = model.links.spread(constant)
        else:
            a = shares_of_sinr(*collect(model, v, h_hat, C))
        v = v * a[..., None]  # fuses the local estimates eq:dist:xkl_est into eq:dist:xk_est
        local, local_noise = collect(model, v, h_hat, C) if bound == "instantaneous" else collect(model, v, h)
        gains, noise = local.sum(2), local_noise.sum(2)
    own, total = einsum("nkk->nk", gains), (abs(gains) ** 2).sum(2) + noise
    if bound in ("uatf", "hardening"):  # only the mean gain is known: Theorems 5.2, 5.4 and 6.1
        own, total = own.mean(0, keepdims=True), total.mean(0, keepdims=True)
    signal = network.impairments.ue_quality * abs(own) ** 2
    sinr = ratio(signal, total - signal)  # eq:cent:SINRk, eq:dist:SINRk; Corollaries 5.9, 5.10 and 6.6
    return model.block_se(np.log2(1 + sinr).mean(0), coherence_length)  # eq:g


def sample_and_estimate(model: Model, realizations: int, seed: int) -> tuple[ComplexArray, ...]:
    """(n, k, l, m) channels, their estimates from pilots (eq:pilot_orthogonality), and (k, l, m, m) C."""
    hardware, los, root = model.network.impairments, model.los, model.covariance_root
    draws = random_numbers(model.statistics, realizations, seed, Stream.SCORING)
    known, turn = (draws.get(name, np.ones(los.shape[:2]))[..., None] for name in ("known_turns", "turns"))
    h = turn * los + einsum("klmj,nklj->nklm", root, draws["scattering"])
    mean, identity = hardware.los_coherence * los, np.eye(los.shape[2])
    Q = root @ adjoint(root) + einsum("klm,klj->klmj", los, los.conj())
    R = Q - einsum("klm,klj->klmj", mean, mean.conj())

    # Each despread pilot less its mean, and its covariance Psi (4.6).
    sent = h * np.sqrt(model.boost)[:, None, None]
    c = model.pilot_gain * np.sqrt(model.boost) * (model.group == np.unique(model.group)[:, None])
    deviation = np.sqrt(1 + model.distortion * (abs(sent) ** 2).sum(1, keepdims=True))
    y = einsum("pk,nklm->nplm", c, h - known * mean) + deviation * draws["noise"]
    if hardware.ue_evm:
        y += hardware.ue_evm * einsum("npk,nklm->nplm", draws["distortion"], sent)
    distortion = (hardware.ue_evm**2 + model.distortion * identity) * einsum("k,klmj->lmj", model.boost, Q)
    Psi = einsum("pk,klmj->plmj", c**2, R) + distortion + identity

    # h_hat = mean + c R Psi^-1 y (4.5) is mean + A z for the whitened pilot z (eq:hkl_est_distribution).
    whitener = np.asarray(np.linalg.inv(np.linalg.cholesky(Psi)), complex)
    z = einsum("plmj,nplj->nplm", whitener, y)
    A = c.sum(0)[:, None, None, None] * R @ adjoint(whitener[model.group])
    if "innovation" in draws:  # Gaussian errors suit any white z, and with this one all engines agree
        h += einsum("klmj,nklj->nklm", A, (draws["innovation"] - z)[:, model.group])
        z = draws["innovation"]
    h_hat = known * mean + einsum("klmj,nklj->nklm", A, z[:, model.group])
    return h, h_hat, R - A @ adjoint(A)  # the errors' covariance, eq:Ckl_MMSE


def combine(model: Model, scheme: Scheme, h_hat: ComplexArray, C: ComplexArray) -> ComplexArray:
    """(n, k, l, m) vectors, 0 where l does not serve k.

    MMSE and L-MMSE are eq:cent:vk_MMSE and eq:dist:vkl_LMMSE with eq:dist:Wl, or (5.11) and (5.29). P-MMSE
    and LP-MMSE are (5.16) and (5.39), P-RZF is (5.18), and MR is (5.14) and (5.32).
    """
    v, serving = np.zeros_like(h_hat), model.links.serving
    for k in np.flatnonzero(serving.any(1)):
        own = np.flatnonzero(serving[k])
        for at in [own] if scheme.operation == "centralized" else own[:, None]:
            H: NDArray[Any] = h_hat[:, :, at].reshape(*v.shape[:2], -1).swapaxes(1, 2)
            served = np.asarray(serving[:, at].any(1))
            counted = served | (scheme.combiner == "mmse")
            Z = H[..., counted] @ adjoint(H[..., counted])
            if scheme.combiner != "p_rzf":
                Z += block_diag(*C[counted][:, at].sum(0))
            if callable(scheme.combiner):
                H = scheme.combiner(View(H, served, at, model))
            elif scheme.combiner != "mr":
                H = np.linalg.solve(model.with_distortion(Z) + np.eye(H.shape[1]), H)
            v[:, k, at] = H[..., k].reshape(len(v), len(at), -1)
    return v


def collect(
    model: Model, v: ComplexArray, h: ComplexArray, C: ComplexArray | None = None
) -> tuple[ComplexArray, FloatArray]:
    """The (n, k, l, i) gains v_kl^H h_il for the signal eq:y_l_UL, and the (n, k, l) noise beside them.

    The noise includes the antennas' distortion and, where `h` are estimates, their errors `C` (Theorem 5.1).
    """
    noise = einsum("nklm,nlm->nkl", abs(v) ** 2, 1 + model.distortion * (abs(h) ** 2).sum(1))
    if C is not None:
        noise += einsum("nklm,lmj,nklj->nkl", v.conj(), model.with_distortion(C.sum(0)), v).real
    return einsum("nklm,nilm->nkli", v.conj(), h), noise


def shares_of_sinr(g: ComplexArray, noise: FloatArray) -> FloatArray:
    """(n, k, l) the weights eq:dist:weights:optimal, from the local SINRs eq:dist:SINRkl."""
    signal = abs(einsum("nklk->nkl", g)) ** 2
    sinr = ratio(signal, (abs(g) ** 2).sum(3) + noise - signal)
    return ratio(sinr, sinr.sum(2, keepdims=True))


def lsfd(model: Model, scheme: Scheme, realizations: int, seed: int) -> ComplexArray:
    """(k, l) the weights (5.30), or (5.41), which count only the UEs that share a subarray."""
    h, h_hat, C = sample_and_estimate(model, realizations, seed)
    g, noise = collect(model, combine(model, scheme, h_hat, C), h)
    counted = (model.links.serving @ model.links.serving.T) | (scheme.weights == "lsfd")
    shared = g if model.network.impairments.ue_evm else g.mean(0, keepdims=True)  # what couples two subarrays
    G = einsum("ki,nkli,nkji->klj", counted, shared, shared.conj()) / len(shared)
    power = einsum("ki,kli->kl", counted, (abs(g) ** 2).mean(0)) + noise.mean(0)
    einsum("kll->kl", G)[:] = np.where(power > 0, power, 1)
    return np.asarray(np.linalg.solve(G, einsum("nklk->nkl", g).mean(0)[..., None])[..., 0])
