"""The rows of `plan`: each allocation's SE and costs, as stated and under realistic impairments."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from xlmimo.allocation.energy import consumption
from xlmimo.allocation.objectives import metric_of
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.validation import exceeded_budgets
from xlmimo.arrays import FloatArray
from xlmimo.channel.impairments import REALISTIC
from xlmimo.channel.network import Network
from xlmimo.efficiency import spectral_efficiency
from xlmimo.experiments.plan.allocations import GIVEN, audible, planned
from xlmimo.link.allocation import Allocation
from xlmimo.link.estimation import nmse
from xlmimo.pipeline import Settings
from xlmimo.streams import Stream
from xlmimo.study.receiver import scheme

Row = dict[str, Any]
Sample = tuple[FloatArray, FloatArray]  # (K,) SE and its standard error

_TOLERATED_LOSS = 0.2  # of the minimum SE, before a plan for realistic impairments is tried
_ALWAYS_SHOWN = ("min_se", "energy_efficiency", "watts", "active_subarrays", "fronthaul_load")


def rows(settings: Settings, problem: Problem, compared: Mapping[str, Allocation]) -> Iterator[Row]:
    """The stated view and the details of the first allocation, then the other views by their prefix."""
    views, (chosen, plan) = _views(settings, problem), next(iter(compared.items()))
    by_view = {  # views that coincide are sampled once
        view: {name: _sample(settings, view, allocation) for name, allocation in compared.items()}
        for view in dict.fromkeys(views.values())
    }
    for prefix, view in views.items():
        for name, allocation in compared.items():
            sample = by_view[view][name]
            found = [] if prefix else [*_counts(view, allocation), *_verdicts(view, allocation, sample[0])]
            found += se_rows(settings, view.network, allocation, sample, prefix)
            if not prefix.startswith("realistic_"):
                found += _costs(settings, view, allocation, sample[0], prefix)
            yield from _named(name, found)
        if not prefix:
            yield from _named(chosen, _details(settings, problem, plan))
            if problem.min_se is not None and chosen != GIVEN and not plan.scheduled[problem.order].all():
                yield from _named(chosen, _highest_floor(settings, problem))

    counted, realistic = plan.scheduled & audible(problem.network), views["realistic_"]
    stated, real = (by_view[view][chosen][0][counted] for view in (problem, realistic))
    if counted.any() and real.min() < (1 - _TOLERATED_LOSS) * stated.min():
        aware = planned(settings, realistic, settings["strategy"])
        intervals = se_rows(
            settings, realistic.network, aware, _sample(settings, realistic, aware), "replanned_"
        )
        yield from _named(chosen, (*_counts(realistic, aware, "replanned_"), *intervals))


def se_rows(
    settings: Settings, network: Network, allocation: Allocation, sample: Sample, prefix: str = ""
) -> Iterator[Row]:
    """SE per UE, and its minimum and mean over the scheduled UEs that have a signal."""
    se, error = sample
    counted = allocation.scheduled & audible(network)
    half = _quantile(settings) * error
    if counted.any():
        # Which UE is the weakest is uncertain too, so bound all of them at once (Bonferroni).
        joint_half = _quantile(settings, counted.sum()) * error
        yield from _interval(
            f"{prefix}min_se", *(end[counted].min() for end in (se, se - joint_half, se + joint_half))
        )
        # The UEs' errors are correlated; their mean has at most the mean of their standard errors.
        yield from _interval(f"{prefix}mean_se", *(end[counted].mean() for end in (se, se - half, se + half)))
    for user, ends in enumerate(zip(se, se - half, se + half, strict=True)):
        yield from _interval(f"{prefix}se", *ends, user=user)


def _views(settings: Settings, problem: Problem) -> dict[str, Problem]:
    """The scheme and the network behind each prefix of the metrics."""
    views = {"": problem}
    if settings["downlink"]:
        downlink = scheme(settings, problem.operation, "downlink")
        views["downlink_"] = replace(problem, scheme=downlink, power_control=None)
    return {
        prefix: view
        for stated, each in views.items()
        for prefix, view in ((stated, each), (f"realistic_{stated}", _realistic(each)))
    }


def _realistic(problem: Problem) -> Problem:
    """Under realistic impairments, by a bound and a method that hold there."""
    stated = problem.scheme
    proven = replace(
        stated,
        bound=None if stated.bound == "instantaneous" else stated.bound,
        method="closed_form" if stated.method == "closed_form" else "monte_carlo",
    )
    if (problem.network.impairments, stated) == (REALISTIC, proven):
        return problem
    return replace(problem, network=replace(problem.network, impairments=REALISTIC), scheme=proven)


def _sample(settings: Settings, view: Problem, allocation: Allocation) -> Sample:
    return view.scheme.sample(view.network, allocation, **_sampling(settings))


def _named(strategy: str, rows: Iterable[Row]) -> Iterator[Row]:
    return ({"strategy": strategy} | row for row in rows)


def _counts(problem: Problem, allocation: Allocation, prefix: str = "") -> Iterator[Row]:
    counted = allocation.scheduled & audible(problem.network)
    yield {"metric": f"{prefix}scheduled", "value": int(counted.sum())}
    yield {"metric": f"{prefix}pilot_length", "value": allocation.pilot_length}
    if counted.any():
        yield {"metric": f"{prefix}mean_subarrays", "value": allocation.serving[counted].sum(axis=1).mean()}


def _verdicts(problem: Problem, allocation: Allocation, se: FloatArray) -> Iterator[Row]:
    for budget in exceeded_budgets(problem, allocation):
        yield {"metric": f"exceeds_{budget}", "value": 1}
    if problem.objective not in _ALWAYS_SHOWN:
        yield {"metric": "objective", "value": metric_of(problem.objective).function(problem, allocation, se)}


def _costs(
    settings: Settings, view: Problem, allocation: Allocation, se: FloatArray, prefix: str
) -> Iterator[Row]:
    found = consumption(view.network, allocation, se, view.energy_model, view.scheme, **_sampling(settings))
    costs = {
        "active_subarrays": int(found.active.sum()),
        "fronthaul_load": found.fronthaul_load,
        "watts": found.watts,
        "energy_efficiency": found.energy_efficiency,
        **{f"{part}_watts": watts for part, watts in found.parts.items()},
    }
    return ({"metric": prefix + name, "value": value} for name, value in costs.items())


def _highest_floor(settings: Settings, problem: Problem) -> Iterator[Row]:
    """The minimum SE of the same strategy if it serves everyone, with max-min powers."""
    fairest = replace(problem, min_se=None, power_control="max_min", objective="min_se")
    everyone = planned(settings, fairest, settings["strategy"])
    se = _sample(settings, fairest, everyone)[0]
    yield {"metric": "highest_floor", "value": se[audible(problem.network)].min()}


def _details(settings: Settings, problem: Problem, allocation: Allocation) -> Iterator[Row]:
    network, used = problem.network, problem.scheme

    def se(**options: Any) -> FloatArray:
        return spectral_efficiency(network, allocation, used.operation, **_sampling(settings), **options)

    per_user = {}
    if used.direction == "downlink":
        draws = settings["realizations"], settings["seed"], Stream.SCORING
        per_user["downlink_power_w"] = used.radiated_power(network, allocation, *draws).sum(axis=1)
    else:
        with_lsfd = used.weights in ("lsfd", "nopt_lsfd")
        if used.combiner == "mmse" and used.bound in (None, "instantaneous") and not with_lsfd:
            with warnings.catch_warnings():  # the Monte Carlo that it would advise stands beside it
                warnings.filterwarnings("ignore", "the fixed point misses")
                per_user["predicted_se"] = se(method="fixed_point", weights=used.weights or "sinr")
        if allocation.weights is not None and used.operation == "distributed":
            per_user["fixed_weights_se"] = se(
                method=used.method, weights=allocation.weights, combiner=used.combiner, bound=used.bound
            )
    for metric, values in per_user.items():
        yield from ({"user": user, "metric": metric, "value": value} for user, value in enumerate(values))
    errors = nmse(network, allocation)
    # Without a channel there is nothing to estimate, and the library's 0 would read as a perfect estimate.
    estimated = allocation.scheduled & (network.gain * allocation.serving).any(axis=1)
    for user in np.flatnonzero(estimated).tolist():
        yield {"user": user, "metric": "nmse", "value": errors[user]}


def _sampling(settings: Settings) -> dict[str, Any]:
    return {name: settings[name] for name in ("coherence_length", "realizations", "seed")}


def _quantile(settings: Settings, intervals: int = 1) -> float:
    """Student's t for that many intervals that hold together with 95% confidence."""
    return float(stdtrit(settings["realizations"] - 1, 1 - 0.025 / intervals))


def _interval(metric: str, mean: float, low: float, high: float, **point: int) -> Iterator[Row]:
    yield {**point, "metric": metric, "value": mean}
    yield {**point, "end": "ci_low", "metric": metric, "value": max(low, 0.0)}
    yield {**point, "end": "ci_high", "metric": metric, "value": high}
