"""Minimum SE against tau_c for a few UEs: sequential assignment against exhaustive search (Section IV-A)."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from xlmimo.allocation.criteria import WorstSinr, min_se_criterion, worst_predicted_sinr
from xlmimo.allocation.planning import solve
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.sequential import schedule
from xlmimo.allocation.strategies.exhaustive import MAX_USERS, search
from xlmimo.allocation.strategies.max_min import form_at
from xlmimo.checks import InputError
from xlmimo.experiments.shared.accuracy import Row, instantaneous_sinr
from xlmimo.experiments.shared.hooks import deferred
from xlmimo.experiments.shared.measured_switch import MEASURED_SWITCH, derive
from xlmimo.experiments.shared.scheduling import (
    FIXED_POINT,
    SchedulingCase,
    check_strategies,
    scheduling_cases,
    scorer,
    strategies,
)
from xlmimo.link.allocation import Allocation
from xlmimo.link.estimation import estimate
from xlmimo.pipeline import Drop, Settings
from xlmimo.streams import Stream

__all__ = ["check", "claims", "derive", "figures", "files", "simulate", "summary"]

REFERENCE = "exhaustive"


def check(settings: Settings) -> None:
    """Refuse a search that would not end."""
    if settings["num_users"] > MAX_USERS:
        cure = "; num_users=6 takes the file's first six" if settings.site else ""
        raise InputError(
            f"num_users={settings['num_users']}: exhaustive search takes at most {MAX_USERS} UEs{cure}"
        )
    check_strategies(settings)


def entrants(settings: Settings) -> list[str]:
    """The run's strategies, and exhaustive search in any case."""
    return list(dict.fromkeys([*strategies(settings), REFERENCE]))


def simulate(settings: Settings, drop: Drop) -> Iterator[Row]:
    """Every strategy with all UEs scheduled."""
    lengths = settings["coherence_length"]
    sampled: dict[str, Callable[[str], WorstSinr]] = {}
    for case in scheduling_cases(settings, drop, entrants(settings), lengths[0]):
        problem, score = case.problem, scorer(case)
        if case.correlation not in sampled:
            sampled[case.correlation] = _worst_mean_sinr(problem, settings["operation"])
        models = _predictors(case)
        models["max_min_numerical"] = sampled[case.correlation](problem.operation)
        for length in lengths:
            chosen = {name: _choose(case, name, length, models) for name in case.names}
            scores = {name: score(each, len(problem.order), length) for name, each in chosen.items()}
            for name, value in scores.items():
                values = {"min_se": value, "pilot_length": chosen[name].pilot_length}
                if name != REFERENCE:
                    values["gain_over_exhaustive"] = value - scores[REFERENCE]
                point = {"coherence_length": length, "operation": problem.operation, "strategy": name}
                yield from case.rows(point, values)


def _choose(case: SchedulingCase, name: str, length: int, models: dict[str, WorstSinr]) -> Allocation:
    """What `solve` would give. The costly models of the SINR do not depend on tau_c, so they are shared."""
    problem = case.problem
    if name == REFERENCE:
        return search(problem, min_se_criterion(models["max_min_numerical"], length), len(problem.order))[0]
    if name in models:
        return next(schedule(problem, min_se_criterion(models[name], length), every_load=False))[0]
    strategy, options = case.entrant(name)
    return solve(replace(case.problem_for(strategy), coherence_length=length), strategy, **options)


def _predictors(case: SchedulingCase) -> dict[str, WorstSinr]:
    """The model of each reading of Algorithms 2 and 3. They share what the two theorems have computed."""
    forms = cache(partial(worst_predicted_sinr, case.problem))

    def switched(name: str) -> WorstSinr:
        form = form_at(case.problem, "switched", **case.entrant(name)[1])
        return lambda pilots: forms(form(int((pilots >= 0).sum())))(pilots)

    readings = {"max_min", MEASURED_SWITCH}.intersection(case.names)
    return {name: switched(name) for name in readings} | {FIXED_POINT: forms("fixed_point")}


def _worst_mean_sinr(problem: Problem, operations: tuple[str, ...]) -> Callable[[str], WorstSinr]:
    """Num's model under each operation. An assignment is sampled once for all of them."""

    @cache
    def worst(pilots: tuple[int, ...]) -> dict[str, float]:
        estimates = estimate(problem.network, problem.allocation(np.array(pilots)))
        serving = problem.serving[estimates.users]
        sinr = instantaneous_sinr(
            estimates, serving, operations, problem.realizations, problem.seed, Stream.CHOOSING
        )
        return dict(zip(operations, sinr.mean(axis=1).min(axis=1), strict=True))

    return lambda operation: lambda pilots: worst(tuple(pilots.tolist()))[operation]


figures = deferred(__name__, "pictures.figures")
files = deferred(__name__, "pictures.files")
claims = deferred(__name__, "verdicts.claims")
summary = deferred("xlmimo.experiments.shared", "readings.summary")
