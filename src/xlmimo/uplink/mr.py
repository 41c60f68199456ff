"""Maximum ratio under use and then forget, exactly."""

from collections.abc import Iterator

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray
from xlmimo.checks import InputError
from xlmimo.link.model import Model
from xlmimo.link.mr_moments import Moments, mr_moments
from xlmimo.uplink.bounds import mean_gain_sinr
from xlmimo.uplink.fusion import link_weights
from xlmimo.uplink.lsfd import LSFD, counted_users, lsfd_weights


def exact_rate(model: Model, weights: str | None, operation: str) -> FloatArray:
    """(U,) bits per data symbol (the book's Corollary 5.6)."""
    sinr = np.zeros(len(model.users))
    for user, moments, a in moments_and_weights(model, weights, operation):
        powers = moments.collected(a)
        rest = np.delete(powers, user).sum() + np.abs(a) ** 2 @ moments.noise
        sinr[user] = mean_gain_sinr(a.conj() @ moments.own, powers[user], rest)
    return model.rate(sinr)


def moments_and_weights(
    model: Model, weights: str | None, operation: str
) -> Iterator[tuple[int, Moments, ComplexArray]]:
    """For each served UE: its place in `model.users`, its moments and its (S,) fusion weights."""
    links, constant = model.links, link_weights(model, weights, operation)
    if constant is None and weights not in LSFD:
        raise InputError(
            "weights='sinr' change with the fading, so method='closed_form' does not apply: "
            "choose weights='equal', 'lsf', 'lsfd' or 'nopt_lsfd'"
        )
    counted = counted_users(links, weights)
    for user in np.flatnonzero(links.serving.any(axis=1)).tolist():
        moments = mr_moments(model, user)
        if constant is None:
            yield user, moments, lsfd_weights(moments.own, moments.second(counted[user]), moments.noise)
        else:
            yield user, moments, constant[links.of_user[user]].astype(complex)
