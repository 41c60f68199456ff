"""Minimum SE against the number of scheduled UEs, and how many UEs fit under a threshold (Section IV-A)."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from xlmimo.allocation.problem import Problem
from xlmimo.allocation.strategies import grow
from xlmimo.arrays import FloatArray
from xlmimo.experiments.accuracy import Row
from xlmimo.experiments.paper import OPERATIONS, USERS_LABEL, departure
from xlmimo.experiments.scheduling import BASELINES, LABELS, PAPER, STRATEGIES, draw_strategies, pose, scorer
from xlmimo.pipeline import Drop, Results, Settings, style
from xlmimo.pipeline.captions import caption_file
from xlmimo.pipeline.claims import CLOSE, USERS_TOLERANCE, Claim, between, judge_claims
from xlmimo.pipeline.measurements import Measurement, Samples, bootstrap, mean_of, percent_above
from xlmimo.pipeline.storage import csv_text
from xlmimo.streams import Stream
from xlmimo.uplink.allocation import Allocation
from xlmimo.uplink.efficiency import monte_carlo_se

Steps = Sequence[tuple[Allocation, float | None]]  # what `grow` yields

_THRESHOLD = 5.0  # bit/s/Hz, in the paper's example
_PAPER_COUNTS = {"nmse": 7, "random": 7, "max_min": 16, "max_min_numerical": 16}
_LOADS = (4, 8, 12, 16)  # where the curves are compared


def simulate(settings: Settings, drop: Drop) -> Iterator[Row]:
    """Each strategy's allocation at every load, scored by Monte Carlo, and where its own rule would stop."""
    network, length, threshold = settings.network(drop), settings["coherence_length"], settings["min_se"]
    score = scorer(network, settings, drop)
    grown: dict[str, Steps] = {}
    for operation in settings["operation"]:
        problem = pose(network, settings, drop, operation, length)
        for strategy in STRATEGIES:
            if strategy not in BASELINES or strategy not in grown:
                grown[strategy] = list(grow(problem, strategy))
            point = {"operation": operation, "strategy": strategy}
            scores = [score(allocation, operation, length) for allocation, _ in grown[strategy]]
            for load, ((allocation, _), value) in enumerate(
                zip(grown[strategy], scores, strict=True), start=1
            ):
                yield {"num_users": load} | point | {"metric": "min_se", "value": value}
                yield (
                    {"num_users": load} | point | {"metric": "pilot_length", "value": allocation.pilot_length}
                )
            if threshold is not None:
                count = _admitted(problem, strategy, grown[strategy], threshold)
                yield point | {"metric": "scheduled_users", "value": count}
                if count:
                    yield point | {
                        "metric": "threshold_met_percent",
                        "value": 100 * (scores[count - 1] >= threshold),
                    }


def _admitted(problem: Problem, strategy: str, steps: Steps, threshold: float) -> int:
    """The UEs that `allocate(min_se=threshold)` schedules: it stops by the strategy's own idea of the SE."""
    sampling = (
        problem.operation,
        problem.coherence_length,
        problem.realizations,
        problem.seed,
        Stream.CHOOSING,
    )
    for count, (allocation, believed) in enumerate(steps):
        if believed is None or strategy == "nmse":
            believed = monte_carlo_se(problem.network, allocation, *sampling)[0][allocation.scheduled].min()
        if believed < threshold:
            return count
    return len(steps)


def users_on_curve(threshold: float, curve: FloatArray) -> int:
    """The paper's reading: the loads 1, 2, ... before a mean curve first falls below the threshold."""
    return int(np.cumprod(curve >= threshold).sum())


def _read_off(
    results: Results, samples: Samples, operation: str, strategy: str, threshold: float
) -> Measurement:
    loads = range(1, int(results.table["num_users"].max()) + 1)
    curve = [samples.at("min_se", num_users=load, operation=operation, strategy=strategy) for load in loads]
    return bootstrap(partial(users_on_curve, threshold), curve)


def figures(results: Results) -> dict[str, Figure]:
    """The minimum SE with the threshold, and the pilots that each strategy spends."""
    drawn = {}
    for metric, label in (("min_se", "Minimum SE (bit/s/Hz)"), ("pilot_length", r"Pilots $\tau_\mathrm{p}$")):
        drawn[metric] = draw_strategies(results, metric, label, "num_users", STRATEGIES)
        style.count_axis(drawn[metric].axes[-1], USERS_LABEL)
    if (threshold := results.settings["min_se"]) is not None:
        for axes in drawn["min_se"].axes:
            axes.axhline(threshold, color="0.5", linewidth=0.6, zorder=1)
    return drawn


def files(results: Results) -> dict[str, str]:
    """Both counts of scheduled UEs side by side, and the captions."""
    captions = {
        "min_se": "Minimum SE among the U strongest UEs, on fading that no strategy saw. A grey line marks the "
        "threshold at which UEs are counted. The paper describes the cell-free greedy benchmark but does not "
        "plot it; it picks its own serving sets.",
        "pilot_length": "The pilot length that each strategy ends on. Random and the greedy benchmark share one.",
    }
    if (threshold := results.settings["min_se"]) is None:
        return caption_file(captions)
    samples, rows = Samples(results.samples), []
    for operation, strategy in itertools.product(results.settings["operation"], STRATEGIES):
        point = {"operation": operation, "strategy": strategy}
        found = {
            "mean_curve": _read_off(results, samples, operation, strategy, threshold),
            "own_rule": mean_of(samples.at("scheduled_users", **point)),
            "threshold_met_percent": mean_of(samples.at("threshold_met_percent", **point)),
        }
        row: Row = dict(point)
        for name, each in found.items():
            row |= {name: each.value, f"{name}_ci_low": each.low, f"{name}_ci_high": each.high}
        rows.append(row)
    captions["scheduled_users.csv"] = (
        f"UEs scheduled at {threshold:g} bit/s/Hz. The paper reads the count off the mean curve. In use, each "
        "drop stops by the strategy's own estimate of the SE (own rule); the last column is the share of the "
        "drops with any UE in which the threshold then holds on fresh fading."
    )
    return {"scheduled_users.csv": csv_text(pd.DataFrame(rows))} | caption_file(captions)


def claims(results: Results) -> pd.DataFrame:
    """The claims on the paper's figure of the minimum SE."""
    samples = Samples(results.samples)
    caveat = departure(results.settings, num_users=16, coherence_length=10, **PAPER)
    return judge_claims([*_counts(results, samples), *_comparisons(samples)], caveat)


def _counts(results: Results, samples: Samples) -> Iterator[Claim]:
    for strategy, count in _PAPER_COUNTS.items():
        notes = []
        own = mean_of(samples.at("scheduled_users", operation="centralized", strategy=strategy))
        if results.settings["min_se"] == _THRESHOLD and own.drops:
            notes.append(f"Stopping each drop by the strategy's own rule schedules {own}.")
        if strategy == "random":
            notes.append("The paper does not give this baseline's pilot length, on which the count depends.")
        yield Claim(
            f"schedules_{strategy}",
            f"At {_THRESHOLD:g} bit/s/Hz, centralized, {LABELS[strategy]} schedules {count} UEs.",
            "UEs before the mean curve falls below the threshold",
            _read_off(results, samples, "centralized", strategy, _THRESHOLD),
            between(count - USERS_TOLERANCE, count + USERS_TOLERANCE),
            paper=str(count),
            note=" ".join(notes),
        )


def _comparisons(samples: Samples) -> Iterator[Claim]:
    def se(operation: str, strategy: str, load: int) -> "pd.Series[float]":
        return samples.at("min_se", num_users=load, operation=operation, strategy=strategy)

    gaps = {
        operation: {
            f"{operation}, U = {load}": percent_above(
                se(operation, "max_min", load), se(operation, "max_min_numerical", load)
            )
            for load in _LOADS
        }
        for operation in OPERATIONS
    }
    measure = "minimum SE of Ana above that of Num, %"
    for operation in OPERATIONS:
        yield Claim(
            f"ana_close_to_num_{operation}",
            f"In {operation} operation Max-Min SE (Ana) is close to Max-Min SE (Num).",
            measure,
            gaps[operation],
            CLOSE,
            note="Num chooses by the mean SINR, as in the paper, and is scored by the mean SE.",
        )
    every_gap = gaps["centralized"] | gaps["distributed"]
    yield Claim("ana_above_num", "At times Ana is above Num.", measure, every_gap, in_some_case=True)
    yield Claim(
        "ana_beats_baselines",
        "At full load Ana beats Random and Orthogonal.",
        "gain in minimum SE at U = 16, bit/s/Hz",
        {
            f"{operation}, {LABELS[other]}": mean_of(se(operation, "max_min", 16) - se(operation, other, 16))
            for operation, other in itertools.product(OPERATIONS, ("random", "nmse"))
        },
    )
    yield Claim(
        "centralized_beats_distributed",
        "Centralized operation gives a higher minimum SE than distributed operation.",
        "gain under Ana, bit/s/Hz",
        {
            f"U = {load}": mean_of(se("centralized", "max_min", load) - se("distributed", "max_min", load))
            for load in _LOADS
        },
    )
