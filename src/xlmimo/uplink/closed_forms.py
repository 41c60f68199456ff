"""Theorems 1 and 2: SINR from channel statistics, and the paper's rule for choosing between them."""

import numpy as np

from xlmimo.arrays import BoolArray, ComplexArray, FloatArray, IntArray, adjoint, energy, ratio, trace
from xlmimo.channel.network import Network
from xlmimo.fast import inverse_root, padded_indices, sets_at_once
from xlmimo.link.estimation import Estimates


def ergodic_sinr(estimates: Estimates, serving: BoolArray, operation: str) -> FloatArray:
    """Theorem 1. serving: (U, L). Returns (U,) if centralized, else the (U, L) local SINRs."""
    if operation == "centralized":
        users = np.arange(len(serving))
        subarrays, real = padded_indices(serving)
    else:
        users, columns = np.nonzero(serving)
        subarrays, real = columns[:, None], np.ones((len(users), 1), dtype=bool)
    count, _, antennas = estimates.los.shape
    step = sets_at_once(subarrays.shape[1], antennas, count)
    sinr = np.zeros(len(users))
    for start in range(0, len(users), step):
        part = slice(start, start + step)
        root = estimates.root[users[part, None], subarrays[part]]
        sinr[part] = ergodic_over_sets(
            estimates.los, estimates.scattering, users[part], subarrays[part], real[part], root
        )
    if operation == "centralized":
        return sinr
    local = np.zeros(serving.shape)
    local[serving] = sinr
    return local


def ergodic_over_sets(
    los: ComplexArray,
    scattering: ComplexArray,
    users: IntArray,
    subarrays: IntArray,
    real: BoolArray,
    root: ComplexArray,
) -> FloatArray:
    """(n,) tr(Z_k^-1 (Q_k - C_k)) for n pairs of a UE and a set of subarrays (eq:cent:SINRk:erg).

    Z_k is eq:cent:Zk_expectation. For one subarray these are eq:dist:SINRkl:erg and eq:dist:Zkl_expectation.

    los, scattering: as in `Estimates`. users: (n,). subarrays, real: (n, S) from `padded_indices`.
    root: (n, S, M, M), each UE's A on its set.

    Z_k is the block diagonal F = I + scattering - A A^H plus the other UEs' LoS outer products. It is
    factored as it stands if it has no more rows than there are UEs, and else in the UEs' domain.
    """
    count, width, antennas, _ = root.shape
    rows, mask = np.arange(count), real[:, :, None, None]
    blocks = scattering[subarrays] - root @ adjoint(root)
    others = los.transpose(1, 2, 0)[subarrays]  # (n, S, M, U)
    crowded = len(los) >= width * antennas
    if not crowded:
        whitener = adjoint(inverse_root(blocks)) * mask
        others, root = whitener @ others, whitener @ root
    elif not real.all():
        others, root = others * mask, root * mask
    own = others[rows, :, :, users].reshape(count, -1, 1)
    others[rows, :, :, users] = 0
    stacked = others.reshape(count, width * antennas, -1)

    def scattered(filters: ComplexArray) -> FloatArray:
        """Energy of filters @ blockdiag(root)."""
        return energy(filters.reshape(count, -1, width, antennas).swapaxes(1, 2) @ root, 3)

    if crowded:
        interference = (stacked @ adjoint(stacked)).reshape(count, width, antennas, width, antennas)
        for slot in range(width):
            interference[:, slot, :, slot] += blocks[:, slot]
        filters = adjoint(inverse_root(interference.reshape(count, width * antennas, -1)))
        return energy(filters @ own, 2) + scattered(filters)
    factor = inverse_root(adjoint(stacked) @ stacked)
    filters = adjoint(stacked @ factor)
    # As the residual of a ridge regression on the other UEs, the LoS part is free of cancellation.
    fit = factor @ (filters @ own)
    direct = energy(own - stacked @ fit, 2) + energy(fit, 2)
    return np.asarray(direct + (energy(root, 3) - scattered(filters)).clip(0))


def asymptotic_sinr(estimates: Estimates, serving: BoolArray, operation: str) -> FloatArray:
    """Theorem 2, with the noise term sigma^2 / p_k and clamped at 0. Shapes as in `ergodic_sinr`."""
    return unclamped_asymptotic_sinr(estimates, serving, operation).clip(0)


def unclamped_asymptotic_sinr(estimates: Estimates, serving: BoolArray, operation: str) -> FloatArray:
    """eq:cent:SINRk:asy and eq:dist:SINRkl:asy, whose numerators go negative under load."""
    users, subarrays, antennas = estimates.los.shape
    gain = energy(estimates.los) + energy(estimates.root, 2)  # tr(X_kl)
    error = trace(estimates.error).clip(0) / antennas
    others = ~np.eye(users, dtype=bool)
    local, overlap = np.zeros(serving.shape), np.zeros((users, users))
    los_products = np.zeros((users, users), dtype=complex)
    for subarray in range(subarrays):
        served = serving[:, subarray]
        if not served.any():
            continue
        los, root = estimates.los[:, subarray], estimates.root[:, subarray]
        moments = (
            (root @ adjoint(root) + los[:, :, None] * los[:, None].conj()).reshape(users, -1).view(float)
        )
        traces = moments[served] @ moments.T  # tr(X_kl X_il)
        if operation == "centralized":
            # The LoS outer products couple the subarrays, so their part is squared after summing over them.
            products = los[served].conj() @ los.T
            overlap[served] += traces - np.abs(products) ** 2
            los_products[served] += products
        else:
            lost = ratio(traces * others[served], gain[:, subarray]).sum(axis=1)
            local[served, subarray] = (gain[served, subarray] - lost) / (1 + error[subarray])
    if operation != "centralized":
        return local
    gains = serving @ gain.T  # tr(D_k X_i D_k)
    lost = ratio((overlap + np.abs(los_products) ** 2) * others, gains).sum(axis=1)
    return np.asarray((gains.diagonal() - lost) / (1 + ratio(serving @ error, 1.0 * serving.sum(axis=1))))


def paper_u_switch(
    operation: str, antennas: int, subarrays_per_user: float, *, correlated: bool, reuse: bool
) -> float:
    """The paper's table of the load up to which the asymptotic form is used."""
    share = (0.5, 0.25, 0.0)[correlated + reuse]
    return share * antennas * (subarrays_per_user if operation == "centralized" else 1)


def is_correlated(network: Network) -> bool:
    """Whether any covariance differs from a multiple of the identity."""
    identity = np.eye(network.num_antennas)
    for links in network.covariance:
        level = trace(links)[:, None, None] / network.num_antennas
        if (np.abs(links - level * identity) > 1e-6 * level).any():
            return True
    return False
