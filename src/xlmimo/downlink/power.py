"""How the subarrays share their power among the UEs. Powers are in W, and hold on average over the fading."""

import numpy as np
from numpy.typing import ArrayLike

from xlmimo.arrays import BoolArray, FloatArray, ratio
from xlmimo.checks import POWER_TOLERANCE, InputError, check_watts
from xlmimo.link.allocation import Allocation
from xlmimo.link.model import Model

_GAIN_EXPONENT = -0.5  # the book's upsilon: below 0, weak UEs get more
_SHARE_EXPONENT = 0.5  # the book's kappa


def squared_amplitudes(model: Model, operation: str, budget: float, norms: FloatArray) -> FloatArray:
    """(..., J) rho / E{|v|^2}, whose root turns v_kl into w_kl (the book's (6.16) and (6.25)).

    norms: (..., J) E{|v_kl|^2}. A centralized precoder is normalised as a whole, and a local one by itself.
    The powers are the allocation's, or else those of the operation's rule under each subarray's `budget`.
    """
    links, gain, parts = model.links, model.network.gain[model.users], model.links.spread(norms)
    if model.allocation.downlink_power is not None:
        given = check_downlink_power(
            "downlink_power", model.allocation.downlink_power, model.allocation, operation
        )
        power = given[model.users]
    elif operation == "centralized":
        power = centralized_power(gain, links.serving, parts, budget)
    else:
        power = distributed_power(gain, parts > 0, budget)
    if operation == "centralized":
        return ratio(power, parts.sum(axis=-1))[..., links.users]
    return ratio(power[links.serving], norms)


def centralized_power(gain: FloatArray, serving: BoolArray, parts: FloatArray, budget: float) -> FloatArray:
    """(..., U) rho_k by the book's (7.43), from the (..., U, L) mean squared norms of the precoders' parts.

    No subarray exceeds its budget, and most stay below it.
    """
    largest_share = ratio(parts.max(axis=-1), parts.sum(axis=-1))  # omega_k, (7.41)
    claim = ratio(
        np.ones(1), (gain * serving).sum(axis=1) ** -_GAIN_EXPONENT * largest_share**_SHARE_EXPONENT
    )
    load = (claim * largest_share) @ serving
    return budget * ratio(claim, (load[..., None, :] * serving).max(axis=-1))


def distributed_power(gain: FloatArray, serving: BoolArray, budget: float) -> FloatArray:
    """(U, L) rho_kl by the book's (6.36): each subarray shares its budget by the square root of the gains."""
    claim = np.sqrt(gain) * serving
    return budget * ratio(claim, claim.sum(axis=0))


def check_downlink_power(name: str, power: ArrayLike, allocation: Allocation, operation: str) -> FloatArray:
    """Powers that suit the operation, (K,) if centralized and (K, L) if distributed, and the serving sets."""
    array, reached = check_watts(name, power), allocation.serving & allocation.scheduled[:, None]
    axes, allowed = ("(K,)", reached.any(axis=1)) if operation == "centralized" else ("(K, L)", reached)
    if array.shape != allowed.shape:
        raise InputError(
            f"{name} has shape {array.shape}: {operation} operation takes {axes} = {allowed.shape}, in W"
        )
    stray = ~allowed & (array > POWER_TOLERANCE * array.max())  # less is a solver's rounding
    if stray.any():
        index = np.argwhere(stray)[0].tolist()
        raise InputError(
            f"{name}{index}={array[tuple(index)]:g}: must be 0 where a UE is not scheduled or not served"
        )
    return array * allowed
