"""Maximum ratio under use and then forget, exactly."""

import numpy as np

from xlmimo.arrays import FloatArray
from xlmimo.checks import InputError
from xlmimo.link.model import Model
from xlmimo.link.mr_moments import mr_moments
from xlmimo.uplink.bounds import mean_gain_sinr, rate
from xlmimo.uplink.fusion import link_weights
from xlmimo.uplink.lsfd import LSFD, counted_users, lsfd_weights


def exact_rate(model: Model, weights: str | None, operation: str) -> FloatArray:
    """(U,) bits per data symbol (the book's Corollary 5.6)."""
    links, constant = model.links, link_weights(model, weights, operation)
    if constant is None and weights not in LSFD:
        raise InputError(
            "weights='sinr' change with the fading, so method='closed_form' does not apply: "
            "choose weights='equal', 'lsf', 'lsfd' or 'nopt_lsfd'"
        )
    counted, sinr = counted_users(links, weights), np.zeros(len(model.users))
    for user in np.flatnonzero(links.serving.any(axis=1)).tolist():
        moments = mr_moments(model, user)
        if constant is None:
            a = lsfd_weights(moments.own, moments.second(counted[user]), moments.noise)
        else:
            a = constant[links.of_user[user]].astype(complex)
        powers = moments.collected(a)
        rest = np.delete(powers, user).sum() + np.abs(a) ** 2 @ moments.noise
        sinr[user] = mean_gain_sinr(a.conj() @ moments.own, powers[user], rest)
    return rate(model, sinr)
