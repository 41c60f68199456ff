"""From the fixed point to each UE's SINR."""

import warnings

import numpy as np

from xlmimo.arrays import BoolArray, ComplexArray, FloatArray, IntArray, energy, ratio
from xlmimo.fast import distinct_rows
from xlmimo.link.estimation import Estimates
from xlmimo.streams import Stream
from xlmimo.uplink.fixed_point.pairs import PilotPairs, sorted_users
from xlmimo.uplink.fixed_point.resolvents import UserDomain
from xlmimo.uplink.fixed_point.solver import Equations

_SMALL_CORRECTION = 0.1  # below it, i.i.d. Rayleigh channels of 1 to 16 antennas were within 3%
_REALIZATIONS = 2000
_TOLERATED = 0.03  # of a UE's SE, on top of three standard errors


def fixed_point_sinr(
    estimates: Estimates,
    serving: BoolArray,
    operation: str,
    weights: FloatArray | None = None,
    *,
    second_order: bool = True,
    checked: bool = False,
) -> FloatArray:
    """(U,) the SINR whose log2(1 + SINR) is the predicted mean over fading. weights: (U, L), or None.

    checked: where the second-order term is a large share of a combiner's rate, compare with Monte Carlo.
    """
    if operation == "centralized":
        heard = serving & (energy(estimates.los) + energy(estimates.root, 2) > 0)
        users = np.flatnonzero(heard.any(axis=1))
        sets = serving[users]
    else:
        users, subarrays = np.nonzero(serving)
        sets = np.eye(serving.shape[1], dtype=bool)[subarrays]
    rows, gap = _equivalents(estimates, users, sets, second_order)
    nats, sinr = gap - np.log(rows[np.arange(len(users)), users].real), np.zeros(len(serving))
    if operation == "centralized":
        sinr[users] = np.expm1(nats).clip(0)
    else:
        sinr = _fused(users, rows, gap, None if weights is None else weights[serving])
    if checked and (gap / nats.clip(1) > _SMALL_CORRECTION).any():
        fading = estimates.batches(_REALIZATIONS, 0, Stream.CONFIRMING)
        _warn_if_wrong(sinr, np.concatenate([batch.sinr(serving, operation, weights) for batch in fading]))
    return sinr


def _warn_if_wrong(sinr: FloatArray, sampled: FloatArray) -> None:
    """Against the (N, U) sampled SINR. Where the channel does not harden, the fixed point can be far off."""
    nats = np.log1p(sampled)
    mean, error = nats.mean(axis=0), nats.std(axis=0) / np.sqrt(len(nats))
    miss = np.abs(np.log1p(sinr) - mean)
    if (wrong := (miss > _TOLERATED * mean + 3 * error) & (mean > 0)).any():
        message = (
            f"the fixed point misses the SE of {wrong.sum()} of {len(sinr)} UEs by about "
            f"{(miss[wrong] / mean[wrong]).mean():.0%}, as these channels do not harden: "
            "use method='monte_carlo'"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=4)


def fixed_point_local_sinr(estimates: Estimates, serving: BoolArray) -> FloatArray:
    """(U, L) local SINR 1 / T_kk - 1 at the serving subarrays, 0 elsewhere."""
    users, subarrays = np.nonzero(serving)
    rows, _ = _equivalents(estimates, users, np.eye(serving.shape[1], dtype=bool)[subarrays], False)
    local = np.zeros(serving.shape)
    local[serving] = 1 / rows[np.arange(len(users)), users].real - 1
    return local.clip(0)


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
