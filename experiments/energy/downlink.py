"""Five ways to power one downlink allocation. All serve the same UEs, on the same pilots."""

import json
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from xlmimo.allocation.energy import EnergyModel, active_subarrays, consumption, served_links
from xlmimo.allocation.loads import meets_threshold
from xlmimo.allocation.planning import apply_power_rule
from xlmimo.allocation.power.closed_form import with_closed_form
from xlmimo.allocation.power.consumption import NO_MARGIN, energy_efficiency, min_power
from xlmimo.allocation.problem import Problem
from xlmimo.link.allocation import Allocation, strongest
from xlmimo.pipeline import Attachment, Drop, Settings
from xlmimo.study.receiver import scheme

Row = dict[str, Any]

_ROUNDING = 1e-6  # in bit/s/Hz, of a rule that puts its UEs right on the floor


def rows(settings: Settings, drop: Drop) -> Iterator[Row | Attachment]:
    """Every floor with the deployment's own number of subarrays, and one floor with the other numbers."""
    usual, middle = settings["array.num_subarrays"], settings["density_min_se"]
    for count in dict.fromkeys(max(1, round(usual * factor)) for factor in (1, *settings["density"])):
        problem = _problem(_resized(settings, count), drop)
        plan = problem.solve("cell_free_greedy", pilot_length=pilot_length(settings))
        for floor in settings["min_se"] if count == usual else [middle]:
            with warnings.catch_warnings():  # the outage shows what comes of it
                warnings.filterwarnings("ignore", NO_MARGIN)
                entries = _entries(replace(problem, min_se=floor), plan, settings["trials"])
            for entry, allocation in entries.items():
                point = {"min_se": floor, "num_subarrays": count, "entry": entry}
                metrics = _metrics(settings, drop, problem, allocation, floor)
                yield from (point | {"metric": name, "value": value} for name, value in metrics.items())
            if (count, floor) == (usual, middle):
                yield Attachment("map", _map(settings, drop, problem, entries))


def pilot_length(settings: Settings) -> int:
    """The setting, or its default."""
    usual = max(1, min(settings["num_users"] // 4, settings["coherence_length"] // 2))
    return int(settings["pilot_length"] or usual)


def _resized(settings: Settings, count: int) -> Settings:
    """More subarrays stand closer together: the area, or the array's length, stays."""
    changes = {"array.num_subarrays": count}
    if "array.subarray_spacing_m" in settings:
        length_m = settings["array.subarray_spacing_m"] * settings["array.num_subarrays"]
        changes["array.subarray_spacing_m"] = length_m / count
    return settings.with_values(changes)


def _problem(settings: Settings, drop: Drop) -> Problem:
    return Problem(
        settings.network(drop),
        scheme(settings, settings["operation"], "downlink"),
        settings["coherence_length"],
        seed=drop.seed,
        realizations=settings["search_realizations"],
        energy_model=EnergyModel(**settings.section("energy")),
    )


def _entries(problem: Problem, plan: Allocation, trials: int) -> dict[str, Allocation]:
    """The UEs are admitted once, with max-min powers, so that no entry saves by serving fewer."""
    admitted = replace(apply_power_rule(replace(problem, power_control="max_min"), plan), downlink_power=None)
    return {
        "full_power": admitted,
        "all_on": energy_efficiency(problem, admitted, trials=0),
        "strongest": _strongest_few(problem, admitted),
        "min_power": min_power(problem, admitted, trials=trials),
        "energy_efficiency": energy_efficiency(problem, admitted, trials=trials),
    }


def _strongest_few(problem: Problem, plan: Allocation) -> Allocation:
    """Keep each UE's strongest 1, 2, 4, ... subarrays on, until the rule meets the floor with its margin."""
    gain, count = np.where(plan.serving, problem.network.gain, -1), 1
    while True:
        kept = np.asarray((strongest(gain, count) & served_links(plan)).any(axis=0))
        fewer = replace(plan, serving=plan.serving & kept)
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", NO_MARGIN)
            allocation = energy_efficiency(problem, fewer, trials=0)
        safe = not any(NO_MARGIN in str(each.message) for each in caught)
        if (safe and meets_threshold(problem, allocation)) or kept[served_links(plan).any(axis=0)].all():
            return allocation
        count *= 2


def _metrics(settings: Settings, drop: Drop, problem: Problem, allocation: Allocation, floor: float) -> Row:
    """On fading that no rule has seen. A UE that was not admitted is in outage."""
    network, used = problem.network, with_closed_form(problem).scheme
    draws = problem.coherence_length, settings["realizations"], drop.seed_for("scoring")
    se = used.sample(network, allocation, *draws)[0]
    found = consumption(network, allocation, se, problem.energy_model, used, *draws)
    return {
        "energy_efficiency": found.energy_efficiency,
        "watts": found.watts,
        "active_subarrays": int(found.active.sum()),
        "fronthaul_load": found.fronthaul_load,
        "sum_se": float(se.sum()),
        "outage": float((se < floor - _ROUNDING).mean()),
        "not_admitted": float((~allocation.scheduled).mean()),
    }


def _map(settings: Settings, drop: Drop, problem: Problem, entries: dict[str, Allocation]) -> str:
    users, subarrays = settings.positions(drop, problem.network.num_users)
    places = {"users": users, "subarrays": subarrays}
    active = {name: active_subarrays(problem.network, each, problem.scheme) for name, each in entries.items()}
    return json.dumps({name: np.asarray(values).tolist() for name, values in (places | active).items()})
