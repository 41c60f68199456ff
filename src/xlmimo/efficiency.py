"""The public calls for the spectral efficiency. Each builds a `Scheme` and samples it."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import ParamSpec

from numpy.typing import ArrayLike

from xlmimo.arrays import FloatArray
from xlmimo.channel.network import Network
from xlmimo.checks import POWER_TOLERANCE
from xlmimo.downlink.power import check_downlink_power
from xlmimo.link.allocation import Allocation, check_weights, transmit_power
from xlmimo.link.combiners import Combiner
from xlmimo.schemes import Scheme

_Arguments = ParamSpec("_Arguments")
_BUDGET_REALIZATIONS = 256  # for how centralized precoders split their power among the subarrays
_SAMPLING_MARGIN = 0.2  # about three standard errors of a single antenna's share at that size


def _warning_if_planned_otherwise(
    function: Callable[_Arguments, FloatArray],
) -> Callable[_Arguments, FloatArray]:
    """Tell the caller where an argument was left at a default that contradicts `allocation.planned_for`."""
    signature = inspect.signature(function)

    @wraps(function)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> FloatArray:
        se, given = function(*args, **kwargs), signature.bind(*args, **kwargs).arguments
        planned = given["allocation"].planned_for
        for name, wanted in planned._asdict().items() if planned else ():
            if name not in given and (used := signature.parameters[name].default) != wanted:
                warnings.warn(
                    f"the allocation was planned for {name}={wanted!r} but is scored with the default "
                    f"{name}={used!r}: pass {name}={wanted!r}, or {name}={used!r} if that is meant",
                    stacklevel=2,
                )
        return se

    return call


@_warning_if_planned_otherwise
def spectral_efficiency(
    network: Network,
    allocation: Allocation,
    operation: str = "distributed",
    method: str = "monte_carlo",
    coherence_length: int = 10,
    realizations: int = 1000,
    seed: int = 0,
    *,
    combiner: Combiner = "mmse",
    weights: str | ArrayLike = "sinr",
    bound: str | None = None,
    selection: str = "allocation",
    fusion: str = "exact",
) -> FloatArray:
    """(K,) uplink SE in bit/s/Hz, (1 - tau_p / tau_c) log2(1 + SINR) (eq:g); 0 if not scheduled.

    operation: "centralized", or "distributed" (local combining, then fusion).
    method: "monte_carlo", which alone uses `realizations` and `seed`; for MMSE "ergodic" (Theorem 1),
        "asymptotic" (Theorem 2) or "fixed_point" (the random-matrix equivalent); for MR "closed_form".
    combiner: "mmse", "p_mmse", "p_rzf", "mr", or a function as in docs/receivers.md.
    weights: for distributed operation; "sinr", "lsf", "equal", "lsfd", "nopt_lsfd" or a (K, L) array.
    bound: "instantaneous", "uatf" or "genie". By default the first, but "uatf" with LSFD, an unknown
        LoS phase or an EVM.
    selection: for Monte Carlo; "sinr" keeps each UE's number of subarrays but picks those with the best
        local SINR in every realization.
    fusion: for distributed Monte Carlo; "approximate" uses Proposition 1, as the two theorems always do.

    Monte Carlo and "closed_form" model the network's impairments exactly. The other methods take
    the estimates as Gaussian, with their true means and covariances, and refuse a random known phase.

    It warns if a default `operation` or `coherence_length` is not what the allocation was planned for.
    """
    transmit_power(network, allocation)
    if not isinstance(weights, str):
        allocation = replace(allocation, weights=check_weights(weights, allocation.serving.shape))
        weights = "allocation"
    unfused = operation == "centralized" and weights in ("sinr", "lsf", "equal", "allocation")
    scheme = Scheme(
        operation,
        "uplink",
        combiner,
        None if unfused else weights,
        bound,
        method=method,
        selection=selection,
        fusion=fusion,
        held_out=False,
    )
    return scheme.sample(network, allocation, coherence_length, realizations, seed)[0]


@_warning_if_planned_otherwise
def downlink_spectral_efficiency(
    network: Network,
    allocation: Allocation,
    operation: str = "distributed",
    method: str = "monte_carlo",
    coherence_length: int = 10,
    realizations: int = 1000,
    seed: int = 0,
    *,
    precoder: Combiner = "mmse",
    bound: str = "hardening",
    subarray_power: float = 0.2,
    power: ArrayLike | None = None,
) -> FloatArray:
    """(K,) SE in bit/s/Hz if all data symbols of a block go to the downlink; 0 if not scheduled.

    precoder: an uplink combiner, as in `spectral_efficiency`, built with the pilots' powers.
    bound: "hardening", where a UE knows only its mean gain, or "genie".
    method: "monte_carlo", or "closed_form" for "mr" under the hardening bound.
    subarray_power: each subarray's mean budget in W, shared by the book's (7.43) under centralized operation
        and its (6.36) under distributed operation.
    power: your own mean powers in W instead, (K,) if centralized and (K, L) if distributed. By default they
        are `allocation.downlink_power`, if it has any. It warns if they exceed `subarray_power`.

    The UEs have the network's noise power. The network's impairments count, in pilots and data.
    """
    transmit_power(network, allocation)
    scheme = Scheme(operation, "downlink", precoder, None, bound, subarray_power, method)
    if power is not None:
        allocation = replace(
            allocation, downlink_power=check_downlink_power("power", power, allocation, operation)
        )
    se = scheme.sample(network, allocation, coherence_length, realizations, seed)[0]
    if allocation.downlink_power is not None:
        _warn_above_budget(scheme, network, allocation, seed)
    return se


def _warn_above_budget(scheme: Scheme, network: Network, allocation: Allocation, seed: int) -> None:
    sampled = (scheme.operation, scheme.method) == ("centralized", "monte_carlo")
    radiated = scheme.radiated_power(network, allocation, _BUDGET_REALIZATIONS, seed).sum(axis=0)
    if radiated.max() > scheme.subarray_power * (1 + (_SAMPLING_MARGIN if sampled else POWER_TOLERANCE)):
        warnings.warn(
            f"subarray {radiated.argmax()} radiates {radiated.max():.7g} W, above its budget of "
            f"subarray_power={scheme.subarray_power:g} W: lower the powers, or give the budget that you mean",
            stacklevel=4,
        )
