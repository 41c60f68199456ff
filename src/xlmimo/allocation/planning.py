"""One door for every strategy, ours or a user's: call it, check its result, then set the powers."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlmimo.allocation.energy import EnergyModel
from xlmimo.allocation.loads import last_admitted, loads, meets_threshold
from xlmimo.allocation.lookup import BoundStrategy, PowerRule, Step, Strategy, look_up, options_of, rule_name
from xlmimo.allocation.objectives import Objective
from xlmimo.allocation.power import control_power
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.selection import select_subarrays
from xlmimo.allocation.validation import blaming, check_result, exceeded_budgets, private_copy
from xlmimo.arrays import IntArray
from xlmimo.channel.network import Network, subset
from xlmimo.checks import InputError
from xlmimo.link.allocation import Allocation, PlannedFor
from xlmimo.memory import check_memory
from xlmimo.schemes import Scheme

_PAIR_BYTES = 24  # strategies keep a few numbers for each pair of UEs


def allocate(
    network: Network,
    strategy: Strategy = "max_min",
    operation: str = "centralized",
    coherence_length: int = 10,
    subarrays_per_user: ArrayLike | None = None,
    min_se: float | None = None,
    seed: int = 0,
    *,
    power_control: PowerRule | bool | None = False,
    receiver: Mapping[str, Any] | None = None,
    serving: ArrayLike | None = None,
    criterion: str | None = None,
    u_switch: float | None = None,
    max_nmse: float | None = None,
    pilot_length: int | str | None = None,
    realizations: int = 64,
    max_users_per_subarray: int | None = None,
    objective: Objective = "min_se",
    energy_model: EnergyModel | None = None,
) -> Allocation:
    """Schedule UEs and choose their pilots, subarrays and powers. Ours never schedule a UE without signal.

    strategy: a function from a `Problem` to an `Allocation`, or a name from docs/strategies.md, such as
        "max_min" (Algorithms 2 and 3), "nmse" (Algorithm 1), "cell_free_greedy" or "joint".
    subarrays_per_user: L_k, one number or (K,); by default 4, or L if that is fewer. "cell_free_greedy"
        picks its own numbers.
    min_se: in bit/s/Hz. UEs are added by descending gain until the next one would push any UE below it,
        after power control; "joint" passes over such a UE. None schedules all.
    power_control: the rule after the strategy: a function, or a name from docs/power.md. True is "max_min".
    receiver: what to plan for, if not MMSE in the uplink: any of "combiner", "weights", "bound" and "method",
        as in `spectral_efficiency`. For the downlink, "direction": "downlink", with the precoder as
        "combiner" and "subarray_power" in W.
    serving: (K, L) sets to keep, in place of `subarrays_per_user`.
    criterion: for "max_min"; "switched" (the paper's, default), "ergodic", "asymptotic" or "fixed_point".
    u_switch: the highest load at which "switched" uses the asymptotic form; by default the paper's table.
    max_nmse: Algorithm 1's threshold.
    pilot_length: the most pilots that may be used. A strategy with an option of this name, such as a
        baseline, is given exactly this many. For a baseline it may also be a rule: "best" for the objective,
        "half" the scheduled UEs (the default of "random" and "cell_free_greedy"), or as many as "users".
    realizations: of the fading that a strategy samples to compare its candidates or to check `min_se`.
        "joint" and power control search on a quarter of them and decide on four times as many.
    max_users_per_subarray, objective, energy_model: as in `Problem`.

    It warns if the result exceeds `pilot_length` or `max_users_per_subarray`.
    """
    if serving is not None and subarrays_per_user is not None:
        raise InputError("serving already fixes subarrays_per_user: give only one of them")
    budget = None if isinstance(pilot_length, str) else pilot_length
    problem = Problem(
        network,
        _scheme(operation, {} if receiver is None else receiver),
        coherence_length,
        select_subarrays(network, subarrays_per_user) if serving is None else serving,
        seed,
        realizations,
        min_se=min_se,
        power_control=power_control,
        fixed_serving=serving is not None,
        pilot_length=budget,
        max_users_per_subarray=max_users_per_subarray,
        objective=objective,
        energy_model=energy_model,
    )
    option = pilot_length if budget is None or "pilot_length" in options_of(strategy) else None
    allocation = solve(
        problem, strategy, criterion=criterion, u_switch=u_switch, max_nmse=max_nmse, pilot_length=option
    )
    for name in exceeded_budgets(problem, allocation):
        warnings.warn(f"the strategy does not keep to {name}={getattr(problem, name)}", stacklevel=2)
    return allocation


def solve(problem: Problem, strategy: Strategy, /, **options: Any) -> Allocation:
    """A strategy's checked allocation, after the power rule. An option of None is left out."""
    return apply_power_rule(problem, plan(problem, strategy, **options), strategy, **options)


def plan(problem: Problem, strategy: Strategy, /, **options: Any) -> Allocation:
    """A strategy's checked allocation as it returned it, so that several power rules can follow."""
    users = problem.network.num_users
    check_memory(_PAIR_BYTES * users**2, f"planning for {users:,} UEs", "use fewer UEs")
    return _run(look_up(strategy, options), problem)


def apply_power_rule(
    problem: Problem, allocation: Allocation, strategy: Strategy | None = None, /, **options: Any
) -> Allocation:
    """A plan after the problem's power rule. If it misses `min_se`, only the strongest UEs are admitted.

    strategy: the one that made the plan for this very problem. It plans each load anew, as the paper
        schedules; without it, the UEs keep the pilots that they have.
    """
    bound = None if strategy is None else look_up(strategy, options)
    if bound is None or not _is_final(bound, problem):
        steps = partial(_strongest_of, allocation) if bound is None else partial(_steps, bound)
        allocation = control_power(problem, allocation)
        if (bound is None or bound.steps is None) and not meets_threshold(problem, allocation):
            allocation = control_power(problem, last_admitted(problem, steps))
    return replace(allocation, planned_for=PlannedFor(problem.operation, problem.coherence_length))


def allocations_by_load(problem: Problem, strategy: Strategy, /, **options: Any) -> Iterator[Step]:
    """What `solve` decides for the strongest 1, 2, ... UEs without a threshold, computed on demand.

    Each comes with the minimum SE that the strategy predicts for it at full power, or None.
    """
    bound, problem = look_up(strategy, options), replace(problem, min_se=None)
    for allocation, predicted in _steps(bound, problem, every_load=True):
        yield allocation if _is_final(bound, problem) else control_power(problem, allocation), predicted


def _run(bound: BoundStrategy, problem: Problem) -> Allocation:
    if bound.ours:
        return check_result(bound.name, problem, bound.function(problem, **bound.options))
    with blaming(f"strategy {bound.name}"):  # such as for building a misshapen Allocation
        result = bound.function(private_copy(problem), **bound.options)
    return check_result(bound.name, problem, result)


def _is_final(bound: BoundStrategy, problem: Problem) -> bool:
    return bound.sets_powers_and_admits and rule_name(problem) != "sum_se"


def _steps(bound: BoundStrategy, problem: Problem, every_load: bool) -> Iterator[Step]:
    if bound.steps is not None:
        yield from bound.steps(problem, every_load, **bound.options)
        return
    for load in loads(problem, every_load):
        users = np.sort(problem.order[:load])
        part = replace(
            problem,
            network=subset(problem.network, users),
            serving=problem.serving[users],
            min_se=None,
            user_positions=None if problem.user_positions is None else problem.user_positions[users],
        )
        yield _among_all(problem, users, _run(bound, part)), None


def _among_all(problem: Problem, users: IntArray, part: Allocation) -> Allocation:
    """An allocation made for the network of `users` alone, as one for the whole network."""
    for_others = {"pilots": -1, "power": problem.network.power, "pilot_power": problem.network.power}
    arrays: dict[str, Any] = {}
    for field in fields(part):
        if isinstance(rows := getattr(part, field.name), np.ndarray):
            shape = problem.network.num_users, *rows.shape[1:]
            arrays[field.name] = np.full(shape, for_others.get(field.name, 0), rows.dtype)
            arrays[field.name][users] = rows
    return replace(part, **arrays)


def _strongest_of(allocation: Allocation, problem: Problem, every_load: bool) -> Iterator[Step]:
    order = problem.order[allocation.scheduled[problem.order]]
    for load in range(1, len(order) + 1)[0 if every_load else -1 :]:
        stays = np.isin(np.arange(problem.network.num_users), order[:load])
        sent = None if allocation.downlink_power is None else (allocation.downlink_power.T * stays).T
        pilots, serving = np.where(stays, allocation.pilots, -1), allocation.serving & stays[:, None]
        yield replace(allocation, pilots=pilots, serving=serving, downlink_power=sent), None


def _scheme(operation: str, receiver: Mapping[str, Any]) -> Scheme:
    keys = "direction", "combiner", "weights", "bound", "subarray_power", "method"
    if not isinstance(receiver, Mapping) or not set(receiver) <= set(keys):
        raise InputError(f"receiver={receiver!r}: must be a dict with any of the keys {', '.join(keys)}")
    return Scheme(operation, **receiver)
