"""Not from the paper: the joint strategy against Algorithms 2 and 3, on an ideal and a realistic network."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from xlmimo.allocation.planning import solve
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.selection import select_subarrays
from xlmimo.allocation.strategies.joint import joint_allocations
from xlmimo.allocation.strategies.joint.search import Search
from xlmimo.arrays import FloatArray
from xlmimo.channel.impairments import REALISTIC
from xlmimo.checks import InputError
from xlmimo.experiments.shared.accuracy import Row
from xlmimo.experiments.shared.strides import runs_on_drop
from xlmimo.link.allocation import Allocation
from xlmimo.pipeline import Drop, Results, Settings

_USUAL_USERS = 16
_CDF_GRID = np.arange(0, 24.1, 0.5).tolist()  # bit/s/Hz
_COSTLY_STRIDE = 2  # of the thresholds and any K above the detailed one: these take most of the time


def simulate(settings: Settings, drop: Drop) -> Iterator[Row]:
    """Minimum and mean SE at every K. At one K also ingredients, impairments, the CDF and thresholds."""
    for users in settings["num_users"]:
        detailed = users == _detailed_users(settings)
        if not runs_on_drop(_COSTLY_STRIDE if users > _detailed_users(settings) else 1, settings, drop):
            continue
        network = settings.network(drop, users)
        serving = select_subarrays(network, settings["subarrays_per_user"])
        for operation in settings["operation"]:
            length, realizations = settings["coherence_length"], settings["search_realizations"]
            problem = Problem(network, operation, length, serving, drop.seed, realizations)
            if not len(problem.order):
                raise InputError("no UE has any signal, so there is nothing to schedule")
            yield from _compare(problem, settings, drop, detailed)


def _detailed_users(settings: Settings) -> int:
    return int(min(settings["num_users"], key=lambda users: abs(users - _USUAL_USERS)))


def _compare(ideal: Problem, settings: Settings, drop: Drop, detailed: bool) -> Iterator[Row]:
    def fresh_se(problem: Problem, allocation: Allocation) -> FloatArray:
        sample = problem.coherence_length, settings["realizations"], drop.seed
        return problem.scheme.sample(problem.network, allocation, *sample)[0][allocation.scheduled]

    admits = detailed and runs_on_drop(_COSTLY_STRIDE, settings, drop)
    thresholds = [level for level in settings["min_se"] if admits and level is not None]
    plans = list(_plans(ideal, thresholds))
    if detailed:
        realistic = replace(ideal, network=replace(ideal.network, impairments=REALISTIC))
        plans += _detailed_plans(ideal, realistic)
    for strategy, threshold, allocation in plans:
        se, point = fresh_se(ideal, allocation), {"operation": ideal.operation, "strategy": strategy}
        if threshold is not None:
            yield from _rows({"threshold": threshold} | point, _admitted(se, threshold))
            continue
        values = {"min_se": se.min(), "mean_se": se.mean(), "pilot_length": allocation.pilot_length}
        if detailed and not strategy.endswith("_only"):
            values["min_se_realistic"] = fresh_se(realistic, allocation).min()
        yield from _rows({"num_users": ideal.network.num_users} | point, values)
        for level in _CDF_GRID if detailed else ():
            yield from _rows({"se": level} | point, {"cdf": np.mean(se <= level)})


def _plans(problem: Problem, thresholds: list[float]) -> Iterator[tuple[str, float | None, Allocation]]:
    """Each strategy's allocation without a threshold and with each of them."""
    levels = [None, *thresholds]
    for suffix, power_control in (("", None), ("_power", "max_min")):
        controlled = replace(problem, power_control=power_control)
        for level in levels:
            yield f"max_min{suffix}", level, solve(replace(controlled, min_se=level), "max_min")
        for level, allocation in zip(levels, joint_allocations(controlled, levels), strict=True):
            yield f"joint{suffix}", level, allocation


def _detailed_plans(ideal: Problem, realistic: Problem) -> Iterator[tuple[str, None, Allocation]]:
    """The joint strategy with one choice only, and both strategies when they know of the impairments."""
    yield "pilots_only", None, solve(replace(ideal, fixed_serving=True), "joint")
    yield "subarrays_only", None, Search(ideal).fit(solve(ideal, "max_min"), thorough=True).allocation
    for strategy in ("max_min", "joint"):
        yield f"{strategy}_power_aware", None, solve(replace(realistic, power_control="max_min"), strategy)


def _admitted(se: FloatArray, threshold: float) -> dict[str, float]:
    """se: the admitted UEs' SE on fresh fading."""
    if not len(se):
        return {"admitted_users": 0}
    shortfall = max(0.0, threshold - se.min())
    return {"admitted_users": len(se), "violated_percent": 100 * (shortfall > 0), "shortfall": shortfall}


def _rows(point: Row, values: dict[str, float]) -> Iterator[Row]:
    return (point | {"metric": metric, "value": float(value)} for metric, value in values.items())


def figures(results: Results) -> dict[str, Figure]:
    """See `tables.captions` for what each shows."""
    from xlmimo.experiments.joint import pictures  # here, so that editing it recomputes no drop

    return pictures.figures(results, _detailed_users(results.settings))


def files(results: Results) -> dict[str, Any]:
    """The gains, how well the thresholds hold, and the captions."""
    from xlmimo.experiments.joint import tables  # here, so that editing it recomputes no drop

    return tables.files(results, _detailed_users(results.settings))
