"""From the moments of the combined channels to the coefficients of the terms."""

import numpy as np

from xlmimo.allocation.terms.formulas import LinkTerms, Terms, UserTerms
from xlmimo.allocation.terms.moments import Gains, Source
from xlmimo.arrays import ComplexArray, FloatArray, ratio
from xlmimo.channel.network import Network
from xlmimo.checks import check_integer
from xlmimo.link.allocation import Allocation
from xlmimo.link.rates import prelog
from xlmimo.memory import check_memory
from xlmimo.schemes import Scheme
from xlmimo.streams import Stream


def power_terms(
    network: Network,
    allocation: Allocation,
    scheme: Scheme,
    coherence_length: int,
    realizations: int,
    seed: int,
    stream: Stream = Stream.CHOOSING,
    *,
    sampled: bool = False,
) -> Terms:
    """All K UEs' SE as a function of the data powers, by use and then forget or by the hardening bound.

    The pilots keep the powers that they have in `allocation`. MR needs no sampling unless its fusion weights
    follow the fading. Combiners and fusion weights, and in a sampled uplink the subarrays' distortion, stay
    as they are under the allocation's own powers.

    sampled: sample even MR's moments.
    """
    sample = check_integer("realizations", realizations), check_integer("seed", seed, low=0), stream
    source = Source(network, allocation, scheme, sample, sampled)
    share = prelog(allocation.pilot_length, check_integer("coherence_length", coherence_length))
    uplink = scheme.direction == "uplink"
    shared = {
        "budget": network.power.copy() if uplink else np.full(network.num_subarrays, scheme.subarray_power),
        "prelog": np.array(share),
        "exact": np.bool_(source.exact),
    }
    if uplink:
        return UserTerms(**_uplink(source), **shared)
    if scheme.operation == "centralized":
        return UserTerms(**_centralized_downlink(source), **shared)
    return LinkTerms(**_distributed_downlink(source), **shared)


def _uplink(source: Source) -> dict[str, FloatArray]:
    """The book's (7.2) to (7.5)."""
    gains = source.gains()
    per_watt = ratio(gains.collected, gains.norms.sum(axis=1)[:, None] * source.scale)
    return _by_user(source, gains, per_watt) | {"shares": np.diag(source.allocation.scheduled * 1.0)}


def _centralized_downlink(source: Source) -> dict[str, FloatArray]:
    """The book's (7.13) to (7.17): what a combiner collects from a UE, it sends to that UE as a precoder."""
    gains = source.gains()
    norms = gains.norms.sum(axis=1, keepdims=True)
    shares = np.zeros(source.allocation.serving.shape)
    shares[source.users] = ratio(gains.norms, norms)
    return _by_user(source, gains, ratio(gains.collected, norms * source.scale).T) | {"shares": shares.T}


def _by_user(source: Source, gains: Gains, received: FloatArray) -> dict[str, FloatArray]:
    """Split the (U, U) received power per W into the wanted part and the rest, over all K UEs."""
    count, users = source.network.num_users, source.users
    signal, interference = np.zeros(count), np.zeros((count, count))
    wanted = source.network.impairments.ue_quality * gains.own**2
    signal[users] = ratio(wanted, gains.norms.sum(axis=1) * source.scale)
    interference[np.ix_(users, users)] = (received - np.diag(signal[users])).clip(0)
    return {"signal": signal, "interference": interference}


def _distributed_downlink(source: Source) -> dict[str, FloatArray]:
    """The book's (7.24) to (7.26), precoder by precoder."""
    serving, users = source.allocation.serving & source.allocation.scheduled[:, None], source.users
    count, slots = len(serving), max(1, serving.sum(axis=1).max())
    quality = source.network.impairments.ue_quality
    subarrays, signal = np.full((count, slots), -1), np.zeros((count, slots))
    subarrays[np.arange(slots) < serving.sum(axis=1, keepdims=True)] = serving.nonzero()[1]
    _check_fits(2, count, slots)
    coherent, variance = np.zeros((count, 1, count, slots)), np.zeros((count, count, slots))
    for place, link in source.moments():
        user, size = users[place], len(link.norm)
        per_watt = ratio(np.ones(1), source.scale[:, None] * link.norm)
        mean, coupling = link.mean * np.sqrt(per_watt), link.coupling * np.sqrt(per_watt)[..., None]
        rest = link.power * per_watt - np.abs(mean) ** 2 - (np.abs(coupling) ** 2).sum(axis=-1)
        variance[users, user, :size] = rest.clip(0) + link.distortion * per_watt

        wanted = (mean[place] * np.exp(-1j * np.angle(mean[place].sum()))).real
        signal[user, :size] = np.sqrt(quality) * wanted
        mean[place] = np.sqrt(1 - quality) * wanted  # what the UE's own receiver turns into distortion
        parts = _real_parts(np.concatenate([mean[:, None], coupling.swapaxes(1, 2)], axis=1))
        if (more := parts.shape[1] - coherent.shape[1]) > 0:
            _check_fits(1 + parts.shape[1], count, slots)
            coherent = np.pad(coherent, [(0, 0), (0, more), (0, 0), (0, 0)])
        coherent[users, : parts.shape[1], user, :size] = parts
    return {
        "serving": serving,
        "subarrays": subarrays,
        "signal": signal,
        "coherent": coherent,
        "variance": variance,
    }


def _real_parts(gains: ComplexArray) -> FloatArray:
    """(U, R, S) real rows, as few as may be, that give real amplitudes the power of these complex rows."""
    parts = np.concatenate([gains.real, gains.imag], axis=1)
    size = np.abs(parts).max(axis=2)
    matters = size > 1e-9 * size.max(axis=1, keepdims=True)  # rounding leaves imaginary parts
    kept = np.argsort(~matters, axis=1, kind="stable")[:, : matters.sum(axis=1).max()]
    parts = np.take_along_axis(parts, kept[..., None], axis=1)
    return parts if parts.shape[1] <= parts.shape[2] else np.asarray(np.linalg.qr(parts, mode="r"))


def _check_fits(tables: int, users: int, slots: int) -> None:
    subject = f"the power terms of {users:,} UEs with up to {slots:,} subarrays each"
    check_memory(8 * tables * users**2 * slots, subject, "serve each UE with fewer subarrays")
