"""Not from the paper: what a plan for the ideal network delivers on a real one, and what knowing gains."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from xlmimo.allocation.lookup import takes_baseline_pilots
from xlmimo.allocation.planning import solve
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.selection import select_subarrays
from xlmimo.channel.impairments import IDEAL, REALISTIC, Impairments, check_impairment
from xlmimo.checks import InputError
from xlmimo.experiments.shared.hooks import deferred
from xlmimo.link.allocation import Allocation
from xlmimo.pipeline import Drop, Settings
from xlmimo.study.receiver import check_receiver, scheme

Row = dict[str, Any]


def check(settings: Settings) -> None:
    """Refuse values out of range, and a bound that would change along an axis."""
    _points(settings)
    check_receiver(settings)
    if settings["bound"] not in ("uatf", "genie"):
        raise InputError(
            f"bound={settings['bound']}: must be uatf or genie, which hold under impairments too"
        )
    if settings["baseline_pilots"] != "best" and not any(
        takes_baseline_pilots(settings.function(text)) for text in settings["strategy"]
    ):
        raise InputError(f"baseline_pilots={settings['baseline_pilots']}: none of these strategies takes it")


def simulate(settings: Settings, drop: Drop) -> Iterator[Row]:
    """At each point, the plan for the ideal network and the plan for that point, scored on the true model."""
    network = settings.network(drop)
    serving = select_subarrays(network, settings["subarrays_per_user"])
    for operation in settings["operation"]:
        ideal = Problem(
            network,
            scheme(settings, operation),
            settings["coherence_length"],
            serving,
            drop.seed,
            settings["search_realizations"],
            power_control=settings["power_control"],
        )
        if not len(ideal.order):
            raise InputError("no UE has any signal, so there is nothing to schedule")
        for strategy in settings["strategy"]:
            rows = _blind_and_aware(settings, drop, ideal, strategy)
            yield from ({"operation": operation, "strategy": strategy} | row for row in rows)


def _points(settings: Settings) -> list[tuple[Row, Impairments]]:
    """Each point's key and impairments: the two axes, then two presets."""
    phases = [check_impairment("los_phase_deg", value) for value in settings["los_phase_deg"]]
    evms = [check_impairment("hardware_evm", value) for value in settings["hardware_evm"]]
    return [
        *(({"los_phase_deg": phase}, Impairments(los_phase_deg=phase)) for phase in phases),
        *(({"hardware_evm": evm}, Impairments(ue_evm=evm, subarray_evm=evm)) for evm in evms),
        ({"preset": "none"}, IDEAL),
        ({"preset": "realistic"}, REALISTIC),
    ]


def _blind_and_aware(settings: Settings, drop: Drop, ideal: Problem, strategy: str) -> Iterator[Row]:
    blind = _plan(settings, ideal, strategy)
    promised = _metrics(settings, drop, ideal, blind)
    for point, impairments in _points(settings):
        outcomes = {"blind": promised, "aware": promised}
        if impairments:
            real = replace(ideal, network=replace(ideal.network, impairments=impairments))
            plans = {"blind": blind, "aware": _plan(settings, real, strategy)}
            outcomes = {name: _metrics(settings, drop, real, plan) for name, plan in plans.items()}
        for name, metrics in outcomes.items():
            yield from (point | {"planned": name, "metric": key, "value": metrics[key]} for key in metrics)


def _plan(settings: Settings, problem: Problem, text: str) -> Allocation:
    strategy = settings.function(text)
    length = settings["baseline_pilots"] if takes_baseline_pilots(strategy) else None
    return solve(problem, strategy, pilot_length=length)


def _metrics(settings: Settings, drop: Drop, problem: Problem, allocation: Allocation) -> dict[str, float]:
    """A UE that a strategy leaves out counts as 0. No strategy is given the seed of this fading."""
    sample = problem.coherence_length, settings["realizations"], drop.seed_for("scoring")
    se = problem.scheme.sample(problem.network, allocation, *sample)[0][problem.order]
    return {"min_se": float(se.min()), "pilot_length": allocation.pilot_length}


figures = deferred(__name__, "presentation.figures")
files = deferred(__name__, "presentation.files")
