"""From the fixed point to each UE's SINR."""

import numpy as np

from xlmimo.arrays import BoolArray, ComplexArray, FloatArray, IntArray, energy, ratio
from xlmimo.fast import distinct_rows
from xlmimo.link.estimation import Estimates
from xlmimo.uplink.fixed_point.pairs import PilotPairs, sorted_users
from xlmimo.uplink.fixed_point.resolvents import UserDomain
from xlmimo.uplink.fixed_point.solver import Equations


def fixed_point_sinr(
    estimates: Estimates,
    serving: BoolArray,
    operation: str,
    weights: FloatArray | None = None,
    *,
    second_order: bool = True,
) -> FloatArray:
    """(U,) the SINR whose log2(1 + SINR) is the predicted mean over fading. weights: (U, L), or None."""
    return sinr_and_correction(estimates, serving, operation, weights, second_order)[0]


def sinr_and_correction(
    estimates: Estimates,
    serving: BoolArray,
    operation: str,
    weights: FloatArray | None,
    second_order: bool = True,
) -> tuple[FloatArray, float]:
    """The same, and the second-order term's largest share of a combiner's rate (at least 1 nat)."""
    if operation == "centralized":
        users = np.flatnonzero(_heard(estimates, serving).any(axis=1))
        rows, gap = _equivalents(estimates, users, serving[users], second_order)
        sinr = np.zeros(len(serving))
        sinr[users] = np.expm1(gap - np.log(rows[np.arange(len(users)), users].real))
        return sinr.clip(0), _correction(users, rows, gap)
    users, subarrays = np.nonzero(serving)
    rows, gap = _equivalents(estimates, users, np.eye(serving.shape[1], dtype=bool)[subarrays], second_order)
    weights = None if weights is None else weights[serving]
    return _fused(users, rows, gap, weights), _correction(users, rows, gap)


def _correction(users: IntArray, rows: ComplexArray, gap: FloatArray) -> float:
    nats = gap - np.log(rows[np.arange(len(users)), users].real)
    return float((gap / nats.clip(1)).max(initial=0))


def fixed_point_local_sinr(estimates: Estimates, serving: BoolArray) -> FloatArray:
    """(U, L) local SINR 1 / T_kk - 1 at the serving subarrays, 0 elsewhere."""
    users, subarrays = np.nonzero(serving)
    rows, _ = _equivalents(estimates, users, np.eye(serving.shape[1], dtype=bool)[subarrays], False)
    local = np.zeros(serving.shape)
    local[serving] = 1 / rows[np.arange(len(users)), users].real - 1
    return local.clip(0)


def _heard(estimates: Estimates, serving: BoolArray) -> BoolArray:
    """(U, L) the serving links that carry any signal."""
    return serving & (energy(estimates.los) + energy(estimates.root, 2) > 0)


def _equivalents(
    estimates: Estimates, users: IntArray, sets: BoolArray, second_order: bool
) -> tuple[ComplexArray, FloatArray]:
    """For n pairs of a UE and an (n, L) set: the UE's (n, U) row of T, and its (n,) Jensen gap.

    The gap is E{log(1 + SINR)} + log E{T_kk}. Its first term is the information that the set loses when
    the UE is taken out, which takes a second fixed point.
    """
    order = sorted_users(estimates.pilots)
    place = np.argsort(order)
    los, root = estimates.whitened
    pairs, los = PilotPairs(estimates.pilots[order], root[order]), los[order].transpose(1, 2, 0)
    rows, gap = np.zeros((len(users), len(order)), dtype=complex), np.zeros(len(users))
    sizes = sets.sum(axis=1)
    for size in np.unique(sizes).tolist():
        asked = np.flatnonzero(sizes == size)
        distinct, label = distinct_rows(sets[asked])
        subarrays, own = np.nonzero(distinct)[1].reshape(-1, size), place[users[asked]]
        identity = np.tile(pairs.row == pairs.column, (len(distinct), 1)).astype(complex)
        everyone = np.ones((len(distinct), len(order)), dtype=bool)
        full = Equations(pairs, los, subarrays, everyone).solve(identity, 0 * identity)
        t = UserDomain(pairs, los[subarrays], pairs.to_antennas(full.t, subarrays)).t_matrix(full.e)[0]
        rows[asked] = t[label, own]
        if second_order:
            others = own[:, None] != np.arange(len(order))
            without = Equations(pairs, los, subarrays[label], others).solve(full.t[label], full.e[label])
            gap[asked] = full.information[label] - without.information + np.log(t[label, own, own].real)
    return rows[:, place], gap.clip(0)


def _fused(users: IntArray, rows: ComplexArray, gap: FloatArray, weights: FloatArray | None) -> FloatArray:
    """(U,) fused SINR from the n serving links' rows of T, gaps and weights (None: by SINR).

    Each local 1 + SINR is taken as log-normal, so its gap gives its mean and its variance.
    """
    links, count = np.arange(len(users)), rows.shape[1]

    def per_user(values: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(users, values, count), dtype=float)

    missed, crosstalk = rows[links, users].real.clip(max=1), rows.copy()
    crosstalk[links, users] = 0
    variation = np.expm1(2 * gap)  # the variance of 1 + SINR over its squared mean
    mu = 1 / missed - 1 if weights is None else weights
    crosstalk *= mu[:, None]
    total = np.zeros((count, count), dtype=complex)
    np.add.at(total, users, crosstalk)
    own = mu**2 * missed * (1 - missed)
    sinr = ratio(per_user(mu * (1 - missed)) ** 2, per_user(own - energy(crosstalk)).clip(0) + energy(total))
    if weights is None:
        # Weights that follow the fading add up the local SINRs, whose means exceed 1 / E{T_kk} - 1.
        mean = (1 + variation) / missed
        fusion_gain = ratio(sinr, per_user(mu))
        sinr = fusion_gain * per_user(mean - 1)
        variance = fusion_gain**2 * per_user(mean**2 * variation)
        return np.asarray((1 + sinr) / np.sqrt(1 + variance / (1 + sinr) ** 2) - 1).clip(0)
    # Fixed weights add up the local errors instead.
    spread = ratio(per_user(own**2 * variation), per_user(own) ** 2)
    return np.asarray((1 + sinr) * np.sqrt(1 + spread) - 1)
