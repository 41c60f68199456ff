"""What an allocation must be before it is scored, whoever made it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from xlmimo.allocation.lookup import name_of
from xlmimo.allocation.problem import Problem
from xlmimo.arrays import FloatArray, read_only
from xlmimo.channel.network import Network
from xlmimo.checks import POWER_TOLERANCE, InputError
from xlmimo.link.allocation import Allocation, pilot_power, transmit_power

_ROUNDING = 1e-12  # a sum of powers this close to its budget is left as it is


@contextmanager
def blaming(author: str) -> Iterator[None]:
    """Put a method's name before any refusal that it causes. The traceback stays."""
    try:
        yield
    except InputError as error:
        error.args = (f"{author}: {error}",)
        raise


def private_copy(problem: Problem) -> Problem:
    """For a user's code: whoever holds a locked array can unlock and change it."""
    network = copy(problem.network)  # `replace` would factor every covariance again, to check it
    arrays = {name: value for name, value in vars(network).items() if isinstance(value, np.ndarray)}
    vars(network).update({name: read_only(array.copy(order="K")) for name, array in arrays.items()})
    return replace(problem, network=network)


def check_result(name: str, problem: Problem, result: object) -> Allocation:
    """What the strategy `name` returned, if it answers the problem."""
    if not isinstance(result, Allocation):
        raise InputError(f"strategy {name} returned {_kind(result)}: it must return an xlmimo.Allocation")
    with blaming(f"strategy {name}"):
        allocation = within_limits(problem, result)
        if problem.fixed_serving:
            _check_kept(problem, allocation)
    _warn_if_only_pilots_change(f"strategy {name}", problem, allocation)
    return allocation


def call_rule(problem: Problem, start: Allocation) -> Allocation:
    """The checked answer of a power rule that was given as a function or an object.

    An array or a tensor stands for the data powers of the problem's direction.
    """
    rule = problem.power_control
    assert callable(rule)
    author = f"power rule {name_of(rule)}"
    with blaming(author):
        result = rule(private_copy(problem), replace(start))
        allocation = within_limits(problem, _as_allocation(problem, start, result))
        if allocation.pilot_length != start.pilot_length or not np.array_equal(
            allocation.pilots, start.pilots
        ):
            raise InputError("changed the pilots: that is a strategy's job, and a rule sets only powers")
        if (allocation.serving > start.serving).any():
            raise InputError("added a serving subarray: a rule may switch one off, but not on")
        if problem.fixed_serving:
            _check_kept(problem, allocation)
    if not np.array_equal(
        transmit_power(problem.network, allocation), transmit_power(problem.network, start)
    ):
        _warn_if_only_pilots_change(author, problem, allocation)
    return allocation


def with_data_power(problem: Problem, allocation: Allocation, power: Any) -> Allocation:
    """The allocation with these data powers in the problem's direction. The pilots keep theirs."""
    if problem.scheme.direction == "downlink":
        return replace(allocation, downlink_power=power)
    return replace(allocation, power=power, pilot_power=pilot_power(problem.network, allocation))


def within_limits(problem: Problem, allocation: Allocation) -> Allocation:
    """A fresh copy with its powers clipped to their limits. More than a solver's tolerance is refused."""
    allocation, limit = replace(allocation), problem.network.power
    check_feasible(problem.network, allocation)
    clipped = {name: np.minimum(power, limit) for name, power in _uplink_powers(allocation).items()}
    allocation = replace(allocation, **clipped) if clipped else allocation  # type: ignore[arg-type]
    if allocation.downlink_power is None:
        return allocation
    if problem.scheme.direction != "downlink":
        raise InputError("downlink_power has no effect in the uplink: set `power`, or direction='downlink'")
    return replace(allocation, downlink_power=_within_budget(problem, allocation, allocation.downlink_power))


def check_feasible(network: Network, allocation: Allocation) -> None:
    """Refuse an allocation that this network's UEs cannot carry out."""
    transmit_power(network, allocation)
    for name, power in _uplink_powers(allocation).items():
        for user in np.flatnonzero(allocation.scheduled & (power > network.power * (1 + POWER_TOLERANCE))):
            raise InputError(
                f"{name}[{user}]={power[user]:.7g} is above that UE's limit of {network.power[user]:.7g} W: "
                "give powers in W, up to network.power"
            )
    for user in np.flatnonzero(allocation.scheduled & ~allocation.serving.any(axis=1)):
        raise InputError(f"serving[{user}] has no subarray: mark one, or set that UE's pilot to -1")


def exceeded_budgets(problem: Problem, allocation: Allocation) -> list[str]:
    """The names of the problem's budgets that an allocation does not keep to."""
    used = {
        "pilot_length": allocation.pilot_length,
        "max_users_per_subarray": allocation.serving[allocation.scheduled].sum(axis=0).max(),
    }
    return [name for name, amount in used.items() if amount > (getattr(problem, name) or np.inf)]


def _uplink_powers(allocation: Allocation) -> dict[str, FloatArray]:
    powers = {"power": allocation.power, "pilot_power": allocation.pilot_power}
    return {name: power for name, power in powers.items() if power is not None}


def _within_budget(problem: Problem, allocation: Allocation, power: FloatArray) -> FloatArray:
    """Downlink powers, scaled down where a subarray is over its budget by rounding."""
    local, budget = problem.operation == "distributed", problem.scheme.subarray_power
    axes, shape = ("(K, L)", allocation.serving.shape) if local else ("(K,)", allocation.pilots.shape)
    if power.shape != shape:
        raise InputError(
            f"downlink_power has shape {power.shape}: {problem.operation} operation takes {axes} = {shape}"
        )
    radiated = power.sum(axis=0) if local else problem.power_terms(allocation).radiated(power)
    for subarray in np.flatnonzero(radiated > budget * (1 + POWER_TOLERANCE)):
        raise InputError(
            f"downlink_power makes subarray {subarray} radiate {radiated[subarray]:.7g} W, above its "
            f"budget of {budget:.7g} W: problem.power_terms(allocation).project(power) keeps to it"
        )
    excess = np.where(radiated > budget * (1 + _ROUNDING), radiated / budget, 1)
    return np.asarray(power / (excess if local else excess.max()))


def _as_allocation(problem: Problem, start: Allocation, result: object) -> Allocation:
    if isinstance(result, Allocation):
        return result
    if not isinstance(result, list | tuple | float) and not hasattr(result, "__array__"):
        raise InputError(f"returned {_kind(result)}: it must return an xlmimo.Allocation, or powers in W")
    return with_data_power(problem, start, result)


def _warn_if_only_pilots_change(author: str, problem: Problem, allocation: Allocation) -> None:
    unsaid = allocation.pilot_power is None and allocation.downlink_power is None
    if problem.scheme.direction == "downlink" and allocation.power is not None and unsaid:
        warnings.warn(
            f"{author} sets `power`, which in the downlink is only the UEs' pilot power: set downlink_power "
            "for the data, or pilot_power if the pilots are meant",
            stacklevel=2,
        )


def _check_kept(problem: Problem, allocation: Allocation) -> None:
    for user in np.flatnonzero(allocation.scheduled & (allocation.serving != problem.serving).any(axis=1)):
        raise InputError(f"serving[{user}] differs from the sets that were given as `serving`")


def _kind(result: object) -> str:
    return "None" if result is None else f"a {type(result).__name__}"
