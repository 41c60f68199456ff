"""The downlink's SINR. Every subarray sends each of its UEs the same symbol.

Hardware distorts as in chapter 6 of Massive MIMO Networks (Björnson, Hoydis, Sanguinetti, 2017): each antenna
turns a share of what it radiates into noise, and each UE a share of what it receives. `Model.rate`
adds the latter.
"""

from functools import partial

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, energy, ratio
from xlmimo.downlink.power import squared_amplitudes
from xlmimo.link.averages import Arrays, Bound, TwoPassBound
from xlmimo.link.combiners import Combining
from xlmimo.link.model import Model
from xlmimo.link.mr_moments import mr_moments, mr_norms
from xlmimo.link.simulation import Fading
from xlmimo.uplink.bounds import mean_gain_sinr

BOUNDS = ("hardening", "genie")


def set_up(combining: Combining, bound: str, budget: float) -> Bound | TwoPassBound:
    """What a simulation must measure. budget: each subarray's, in W."""
    scale = partial(squared_amplitudes, combining.model, combining.operation, budget)
    if bound == "genie":
        return TwoPassBound(
            lambda fading: (energy(fading.vectors(combining)).sum(axis=0),),
            lambda norms: genie(combining, np.sqrt(scale(norms))),
        )
    if combining.operation == "centralized":
        return _in_one_pass(combining, budget)

    def first_pass(fading: Fading) -> Arrays:
        vectors = fading.vectors(combining)
        return energy(vectors).sum(axis=0), *fading.channels.local_sums(vectors, fading.model.links)

    return TwoPassBound(
        first_pass, lambda norms, *gains: hardening(combining, np.sqrt(scale(norms)), norms, *gains)
    )


def hardening(
    combining: Combining, amplitudes: FloatArray, norms: FloatArray, mean: ComplexArray, power: FloatArray
) -> Bound:
    """A UE knows only its mean gain (the book's Theorem 6.1 and Corollary 6.3).

    norms: (J,) behind the amplitudes. mean, power: (J, U) of each link's gains before its amplitude.

    The norms are sampled too, and can vary far more than the gains. For the standard error's sake the
    formula follows them to first order. Over the whole sample they are `norms`, and those terms are 0.
    """
    model, links = combining.model, combining.model.links
    mean, is_own = mean * amplitudes[:, None], links.users[:, None] == np.arange(len(model.users))
    whole = np.array([mean[part].sum(axis=0) for part in links.of_user])[links.users]
    unwanted = power * amplitudes[:, None] ** 2 - np.abs(mean) ** 2 + ~is_own * (whole.conj() * mean).real

    def measure(fading: Fading) -> Arrays:
        own, rest = _heard(fading, fading.vectors(combining) * amplitudes[:, None])
        return own, np.abs(own) ** 2, rest.sum(axis=1), energy(fading.vectors(combining))

    def formula(
        own: ComplexArray, own_power: FloatArray, rest: FloatArray, sampled: FloatArray
    ) -> FloatArray:
        excess = ratio(sampled - norms, norms)
        moved = own - excess @ (is_own * mean) / 2
        own_power = own_power + (np.abs(moved) ** 2 - np.abs(own) ** 2)
        return _hardening_rate(model, moved, own_power, (rest - excess @ unwanted).clip(0))

    return Bound(measure, formula)


def genie(combining: Combining, amplitudes: FloatArray) -> Bound:
    """A UE knows its gain in every realization (the book's Corollary 6.6)."""

    def measure(fading: Fading) -> Arrays:
        own, rest = _heard(fading, fading.vectors(combining) * amplitudes[:, None])
        return (fading.model.rate(ratio(np.abs(own) ** 2, rest.sum(axis=1) + fading.model.power)),)

    return Bound(measure)


def exact_rate(model: Model, operation: str, budget: float) -> FloatArray:
    """(U,) bits per symbol of MR under the hardening bound (the book's Corollary 6.4)."""
    links, amplitudes = model.links, np.sqrt(squared_amplitudes(model, operation, budget, mr_norms(model)))
    own, (own_power, rest) = np.zeros(len(model.users), dtype=complex), np.zeros((2, len(model.users)))
    for user in np.flatnonzero(links.serving.any(axis=1)).tolist():
        moments, x = mr_moments(model, user), amplitudes[links.of_user[user]]
        powers = moments.collected(x)
        own[user], own_power[user], powers[user] = x @ moments.own, powers[user], 0
        rest += powers + moments.distortion @ x**2
    return _hardening_rate(model, own, own_power, rest)


def _in_one_pass(combining: Combining, budget: float) -> Bound:
    """Hardening under centralized operation. With one factor per UE, the means can be scaled afterwards."""
    model = combining.model

    def measure(fading: Fading) -> Arrays:
        own, rest = _heard(fading, fading.vectors(combining))
        return own, np.abs(own) ** 2, rest, energy(fading.vectors(combining))

    def formula(own: ComplexArray, own_power: FloatArray, rest: FloatArray, norms: FloatArray) -> FloatArray:
        factor = model.links.spread(squared_amplitudes(model, "centralized", budget, norms)).max(axis=-1)
        heard = (factor[..., None, :] @ rest)[..., 0, :]
        return _hardening_rate(model, own * np.sqrt(factor), own_power * factor, heard)

    return Bound(measure, formula)


def _heard(fading: Fading, precoders: ComplexArray) -> tuple[ComplexArray, FloatArray]:
    """(N, U) w_k^H h_k, and (N, U, U) the unwanted power at each UE k, with a row for each precoder i."""
    gains, users = fading.channels.gains(precoders, fading.model.links), np.arange(len(fading.model.users))
    rest = gains.real**2 + gains.imag**2
    rest[:, users, users] = 0
    if fading.model.distortion:
        radiated = np.abs(precoders) ** 2 + 0j
        rest += fading.model.distortion * fading.channels.squared.gains(radiated, fading.model.links).real
    return gains[:, users, users], rest


def _hardening_rate(model: Model, own: ComplexArray, own_power: FloatArray, rest: FloatArray) -> FloatArray:
    """A channel is scaled by sqrt(p_k) / sigma, so its UE's noise is p_k."""
    return model.rate(mean_gain_sinr(own, own_power, rest + model.power))
