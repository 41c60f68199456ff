"""Weights for fusing the subarrays' local estimates, and the SINR that Proposition 1 predicts."""

from collections.abc import Callable

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, ratio
from xlmimo.checks import InputError
from xlmimo.link.averages import Bound, TwoPassBound
from xlmimo.link.combiners import Combining
from xlmimo.link.model import Model
from xlmimo.link.simulation import Fading
from xlmimo.uplink.bounds import Received, Vectors, noise_and_errors
from xlmimo.uplink.lsfd import LSFD, with_lsfd


def fused(
    combining: Combining, weights: str | None, bound: Callable[[Vectors], Bound]
) -> Bound | TwoPassBound:
    """A bound on the combiner's vectors, after the fusion weights of this name."""

    def weighted(by_link: ComplexArray | FloatArray) -> Bound:
        return bound(lambda fading: fading.vectors(combining) * by_link[:, None])

    if combining.operation == "centralized":
        return bound(lambda fading: fading.vectors(combining))
    if weights in LSFD:
        return with_lsfd(combining, weights, weighted)
    constant = link_weights(combining.model, weights, combining.operation)
    return (
        bound(lambda fading: _weighted_by_sinr(fading, combining)) if constant is None else weighted(constant)
    )


def constant_weights(model: Model, name: str | None) -> FloatArray | None:
    """(U, L) weights that need no fading (eq:dist:weights:PCG, eq:dist:weights:equal), or else None."""
    gain, recorded = model.network.gain, model.allocation.weights
    if name == "allocation" and recorded is None:
        raise InputError("weights='allocation': this allocation records no fusion weights")
    weights = {"lsf": gain, "equal": np.ones(gain.shape), "allocation": recorded}.get(name or "sinr")
    return None if weights is None else normalised(weights[model.users])


def link_weights(model: Model, name: str | None, operation: str) -> FloatArray | None:
    """(J,) `constant_weights` with a sum of 1 for each UE, or 1 for every link if nothing is fused."""
    links, weights = model.links, constant_weights(model, name)
    if weights is not None:
        return _shares(model, weights[links.serving])
    alone = name not in LSFD and links.serving.sum(axis=1).max(initial=0) <= 1
    return np.ones(len(links.users)) if operation == "centralized" or alone else None


def _weighted_by_sinr(fading: Fading, combining: Combining) -> ComplexArray:
    """Local vectors times their share of the local SINRs (eq:dist:SINRkl, eq:dist:weights:optimal)."""
    vectors, links = fading.vectors(combining), fading.model.links
    gains = fading.estimates.local_gains(vectors, links)
    sinr = Received.of(gains, links.users, noise_and_errors(fading, vectors)).sinr
    return np.asarray(vectors * _shares(fading.model, sinr)[..., None])


def _shares(model: Model, weights: FloatArray) -> FloatArray:
    return ratio(weights, model.links.sum_per_user(weights)[..., model.links.users])


def normalised(weights: FloatArray) -> FloatArray:
    """Scale (..., L) weights to a sum of 1; all-zero weights stay 0."""
    return ratio(weights, weights.sum(axis=-1, keepdims=True))


def approximate_fused_sinr(local_sinr: FloatArray, weights: FloatArray) -> FloatArray:
    """Proposition 1: 1 / sum over l of mu_kl^2 / SINR_kl. (..., U, L) to (..., U).

    This is eq:dist:SINRk_from_SINRkl, whose SE is eq:g^. Weights in proportion to the SINRs make it their sum
    (eq:dist:SINRk_from_SINRkl_optweights). The limit is 0 when a subarray with an SINR of 0 has weight.
    """
    noise = ratio(weights**2, local_sinr).sum(axis=-1)
    drowned = ((weights > 0) & (local_sinr <= 0)).any(axis=-1)
    return ratio(np.where(drowned, 0.0, 1.0), noise)
