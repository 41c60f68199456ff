"""The numbers that an allocation is judged by. A problem aims at one, and a leaderboard shows many."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from xlmimo.allocation.energy import Consumption, active_subarrays, consumption, fronthaul_load
from xlmimo.allocation.lookup import name_of
from xlmimo.arrays import FloatArray
from xlmimo.checks import InputError, check_array
from xlmimo.link.allocation import Allocation
from xlmimo.streams import Stream

if TYPE_CHECKING:
    from xlmimo.allocation.problem import Problem

MetricFunction = Callable[["Problem", Allocation, FloatArray], float]
Objective = str | MetricFunction

SE_STATISTICS: dict[str, Callable[[FloatArray], float]] = {
    "min_se": np.min,
    "p5_se": partial(np.percentile, q=5),
    "mean_se": np.mean,
    "sum_se": np.sum,
}


@dataclass(frozen=True)
class Metric:
    """function: of a problem, an allocation and its (K,) SE in bit/s/Hz."""

    label: str
    unit: str
    function: MetricFunction
    lower_is_better: bool = False


def _statistic(name: str, se: FloatArray) -> float:
    return float(SE_STATISTICS[name](se)) if se.size else 0.0


def _of_heard_users(name: str, problem: "Problem", allocation: Allocation, se: FloatArray) -> float:
    """A UE that could be heard counts, so one that is left out does so with an SE of 0."""
    return _statistic(name, se[np.sort(problem.order)])


def _consumption(problem: "Problem", allocation: Allocation, se: FloatArray) -> Consumption:
    sample = problem.coherence_length, problem.realizations, problem.seed, Stream.CHOOSING
    return consumption(problem.network, allocation, se, problem.energy_model, problem.scheme, *sample)


def _energy_efficiency(problem: "Problem", allocation: Allocation, se: FloatArray) -> float:
    return _consumption(problem, allocation, se).energy_efficiency


def _watts(problem: "Problem", allocation: Allocation, se: FloatArray) -> float:
    return _consumption(problem, allocation, se).watts


def _active_subarrays(problem: "Problem", allocation: Allocation, se: FloatArray) -> float:
    return float(active_subarrays(problem.network, allocation, problem.scheme).sum())


def _fronthaul_load(problem: "Problem", allocation: Allocation, se: FloatArray) -> float:
    return fronthaul_load(problem.network, allocation, problem.scheme, problem.coherence_length)


METRICS = {
    "min_se": Metric("Minimum SE", "bit/s/Hz", partial(_of_heard_users, "min_se")),
    "p5_se": Metric("5th-percentile SE", "bit/s/Hz", partial(_of_heard_users, "p5_se")),
    "mean_se": Metric("Mean SE", "bit/s/Hz", partial(_of_heard_users, "mean_se")),
    "sum_se": Metric("Sum SE", "bit/s/Hz", partial(_of_heard_users, "sum_se")),
    "energy_efficiency": Metric("Energy efficiency", "bit/J", _energy_efficiency),
    "watts": Metric("Power consumption", "W", _watts, lower_is_better=True),
    "active_subarrays": Metric("Active subarrays", "", _active_subarrays, lower_is_better=True),
    "fronthaul_load": Metric("Fronthaul load", "scalars per block", _fronthaul_load, lower_is_better=True),
}


def check_objective(name: str, value: object) -> Objective:
    """The name of one of `METRICS`, or a function."""
    if callable(value) or (isinstance(value, str) and value in METRICS):
        return value
    raise InputError(f"{name}={value!r}: must be a function, or one of {', '.join(METRICS)}")


def metric_of(objective: Objective) -> Metric:
    """One of ours by name, or a user's function, of which more is better and whose results are checked."""
    if isinstance(objective, str):
        return METRICS[objective]
    return Metric(name_of(objective), "", partial(_checked, objective))


def objective_value(problem: "Problem", allocation: Allocation, se: FloatArray) -> float:
    """The problem's objective, with the sign that makes higher better."""
    metric = metric_of(problem.objective)
    value = metric.function(problem, allocation, se)
    return -value if metric.lower_is_better else value


def value_among_scheduled(problem: "Problem", allocation: Allocation, se: FloatArray) -> float:
    """`objective_value` for a search over a fixed set of UEs, in which the others do not count."""
    if isinstance(problem.objective, str) and problem.objective in SE_STATISTICS:
        return _statistic(problem.objective, se[allocation.scheduled])
    return objective_value(problem, allocation, se)


def _checked(function: MetricFunction, problem: "Problem", allocation: Allocation, se: FloatArray) -> float:
    name = f"the result of the metric {name_of(function)}"
    value = check_array(name, function(problem, allocation, se.copy()), float)
    if value.size != 1:
        raise InputError(f"{name} has shape {value.shape}: it must be one number")
    return float(value.item())
