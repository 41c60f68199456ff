"""The problem that `plan` solves, and the allocations that it compares: given, chosen and baselines."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from xlmimo.allocation.energy import EnergyModel
from xlmimo.allocation.files import read_allocation
from xlmimo.allocation.lookup import look_up, options_of
from xlmimo.allocation.power.consumption import check_floor
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.selection import select_subarrays
from xlmimo.allocation.strategies.exhaustive import check_exhaustive_size
from xlmimo.allocation.validation import check_feasible, within_limits
from xlmimo.arrays import BoolArray
from xlmimo.channel.files import Site
from xlmimo.channel.files.disk import naming
from xlmimo.channel.network import Network
from xlmimo.checks import InputError
from xlmimo.link.allocation import Allocation
from xlmimo.pipeline import Settings
from xlmimo.study.receiver import scheme

GIVEN = "given"  # stands in for a strategy when allocation_path is scored

_BASELINES = ("max_min", "cell_free_greedy", "random")


def audible(network: Network) -> BoolArray:
    """(K,) whether any subarray receives anything from the UE."""
    return np.asarray(network.power * network.gain.sum(axis=1) > 0)


def check(settings: Settings, site: Site) -> None:
    """Refuse a site, a strategy or a given allocation that cannot work."""
    network, source = site.network, settings["network.path"] or "the deployment"
    if settings["num_users"] != network.num_users:
        raise InputError(f"num_users={settings['num_users']}: plan takes all UEs of {source}; leave it out")
    if not audible(network).any():
        raise InputError(f"{source}: no UE has any signal: check the channels and powers")
    look_up(settings.function(settings["strategy"]), {})
    if settings["strategy"] == "exhaustive":
        check_exhaustive_size(int(audible(network).sum()))
    problem = problem_of(settings, site)
    check_floor(problem)
    pilots = settings["baseline_pilots"]
    if isinstance(pilots, int) and pilots > (problem.pilot_length or pilots):
        raise InputError(f"baseline_pilots={pilots}: is above pilot_length={problem.pilot_length}")
    if settings["allocation_path"]:
        _given(settings, problem)


def problem_of(settings: Settings, site: Site) -> Problem:
    """What every strategy is given: the same receiver, budgets, threshold and power rule."""
    return Problem(
        site.network,
        scheme(settings, settings["operation"], settings["direction"]),
        settings["coherence_length"],
        select_subarrays(site.network, settings["subarrays_per_user"]),
        settings["seed"],
        min_se=settings["min_se"],
        power_control=settings.function(settings["power_control"]),
        pilot_length=settings["pilot_length"],
        max_users_per_subarray=settings["max_users_per_subarray"],
        objective=settings.function(settings["objective"]),
        energy_model=EnergyModel(**settings.section("energy")),
        user_positions=site.user_positions,
        subarray_positions=site.subarray_positions,
    )


def compared(settings: Settings, problem: Problem) -> dict[str, Allocation]:
    """By name; the first is the plan."""
    given = {GIVEN: _given(settings, problem)} if settings["allocation_path"] else {}
    names = dict.fromkeys([settings["strategy"], *_BASELINES])
    return given | {name: planned(settings, problem, name) for name in names}


def planned(settings: Settings, problem: Problem, name: str) -> Allocation:
    """One strategy's allocation."""
    strategy = settings.function(name)
    takes_length = isinstance(strategy, str) and "pilot_length" in options_of(strategy)
    return problem.solve(strategy, pilot_length=_pilots(settings, problem, name) if takes_length else None)


def _pilots(settings: Settings, problem: Problem, name: str) -> int | str | None:
    """The baselines have a pilot for two UEs. Where those would fill the block, they could only score 0."""
    block = problem.coherence_length
    chosen: int | str | None = settings["baseline_pilots"]
    usual = min(math.ceil(audible(problem.network).sum() / 2), problem.pilot_length or block)
    crowded = problem.min_se is None and usual >= block
    return block // 2 if chosen is None and crowded and name in _BASELINES else chosen


def _given(settings: Settings, problem: Problem) -> Allocation:
    """The allocation to score, if this site can carry it out."""
    name, stated = Path(settings["allocation_path"]), settings.site and settings.site.coherence_length
    with settings.file("allocation_path") as copy:
        allocation = read_allocation(copy, name, settings["network.setup"], problem.network.num_subarrays)
    with naming(name):
        check_feasible(problem.network, allocation)
        if allocation.pilot_length >= problem.coherence_length:
            hint = f" (the site's tau_c is {stated})" if stated else ""
            raise InputError(
                f"pilot_length={allocation.pilot_length} leaves no data symbols in "
                f"coherence_length={problem.coherence_length}: set the one that it was planned for{hint}"
            )
        if allocation.downlink_power is None:
            return allocation
        if settings["direction"] == "uplink" and not settings["downlink"]:
            raise InputError("its downlink_power has no effect in the uplink: set direction=downlink")
        downlink = scheme(settings, problem.operation, "downlink")
        return within_limits(replace(problem, scheme=downlink, power_control=None), allocation)
