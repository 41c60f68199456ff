"""Minimum SE against the number of scheduled UEs, and how many UEs fit under a threshold (Section IV-A)."""

import itertools
from collections.abc import Iterator

import numpy as np

from xlmimo.allocation.planning import allocations_by_load
from xlmimo.arrays import FloatArray
from xlmimo.experiments.shared.accuracy import Row
from xlmimo.experiments.shared.hooks import deferred
from xlmimo.experiments.shared.measured_switch import derive
from xlmimo.experiments.shared.scheduling import (
    SchedulingCase,
    check_strategies,
    scheduling_cases,
    scorer,
    strategies,
)
from xlmimo.experiments.shared.strides import runs_on_drop
from xlmimo.pipeline import Drop, Settings

__all__ = ["check", "claims", "derive", "figures", "files", "simulate", "summary"]

REFERENCE = "max_min_numerical"
# From each load on, every n-th drop runs. A few UEs on one pilot vary most from drop to drop, and cost least.
_STRIDES = {5: 2, 7: 4, 11: 8}

check = check_strategies


def simulate(settings: Settings, drop: Drop) -> Iterator[Row]:
    """Each strategy's allocation at each load, scored by Monte Carlo, and the UEs that a threshold admits."""
    limit = min(
        (load - 1 for load, n in _STRIDES.items() if not runs_on_drop(n, settings, drop)), default=None
    )
    for case in scheduling_cases(settings, drop, strategies(settings), settings["coherence_length"]):
        yield from _rows(case, limit)


def _rows(case: SchedulingCase, limit: int | None) -> Iterator[Row]:
    """limit: the highest load, or None for all."""
    problem, score, threshold = case.problem, scorer(case), case.settings["min_se"]
    steps, curves = {}, {}
    for name in case.names:
        strategy, options = case.entrant(name)
        by_load = allocations_by_load(case.problem_for(strategy), strategy, **options)
        steps[name] = list(itertools.islice(by_load, limit))
        loads = enumerate(steps[name], start=1)
        curves[name] = np.array([score(each, load, problem.coherence_length) for load, (each, _) in loads])
    for name, curve in curves.items():
        point = {"operation": problem.operation, "strategy": name}
        for place, (allocation, _) in enumerate(steps[name]):
            values = {"min_se": curve[place], "pilot_length": allocation.pilot_length}
            if REFERENCE in curves and name != REFERENCE:
                values["gain_over_numerical"] = curve[place] - curves[REFERENCE][place]
            yield from case.rows({"num_users": place + 1} | point, values)
        if threshold is not None and limit is None:
            yield from case.rows(point, _counts_at(threshold, curve, [each for _, each in steps[name]]))


def _counts_at(threshold: float, scores: FloatArray, predicted: list[float | None]) -> dict[str, float]:
    """The UEs that fit by the scored SE, and by a strategy's own prediction if it makes one."""
    counts: dict[str, float] = {"users_by_score": users_on_curve(threshold, scores)}
    if None not in predicted:
        counts["users_by_prediction"] = admitted = users_on_curve(threshold, np.array(predicted))
        if admitted:
            counts["threshold_met_percent"] = 100 * (scores[admitted - 1] >= threshold)
    return counts


def users_on_curve(threshold: float, curve: FloatArray) -> int:
    """The loads 1, 2, ... before a curve first falls below the threshold."""
    return int(np.cumprod(curve >= threshold).sum())


figures = deferred(__name__, "pictures.figures")
files = deferred(__name__, "pictures.files")
claims = deferred(__name__, "verdicts.claims")
summary = deferred("xlmimo.experiments.shared", "readings.summary")
