"""Not from the paper: the error and the cost of each way to predict a UE's mean SE."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from xlmimo.arrays import FloatArray
from xlmimo.experiments.shared.accuracy import Case, Row, cases_over_users, instantaneous_bits, mnae_percent
from xlmimo.experiments.shared.hooks import deferred
from xlmimo.experiments.shared.switching import tabled_switch
from xlmimo.link.rates import bits
from xlmimo.pipeline import Drop, Settings
from xlmimo.uplink.predictions import predicted_sinr


def simulate(settings: Settings, drop: Drop) -> Iterator[Row]:
    """Each method's MNAE against a long Monte Carlo run, and its time with channel estimation."""
    for case in cases_over_users(settings, drop):
        operations = settings["operation"]
        sampled = instantaneous_bits(
            case.estimate(), case.serving, operations, settings["realizations"], drop.seed
        )
        for operation, true in zip(operations, sampled.mean(axis=1), strict=True):
            measured = {}
            for method, predict in _methods(case, operation, settings, drop).items():
                start = time.perf_counter()
                predicted = predict()
                elapsed = time.perf_counter() - start
                measured[method] = {"mnae_percent": mnae_percent(true, predicted), "time_ms": 1e3 * elapsed}
            limit = tabled_switch(settings, operation, case.point["correlation"], case.point["pilots"])
            measured["switched"] = measured["asymptotic" if case.point["num_users"] <= limit else "ergodic"]
            for method, values in measured.items():
                point = case.point | {"operation": operation, "method": method}
                yield from (point | {"metric": name, "value": value} for name, value in values.items())


def _methods(
    case: Case, operation: str, settings: Settings, drop: Drop
) -> dict[str, Callable[[], FloatArray]]:
    """Each gives the (U,) predicted mean of log2(1 + SINR)."""

    def by_formula(method: str) -> FloatArray:
        return bits(predicted_sinr(case.estimate(), case.serving, operation, method))

    def by_sampling(count: int) -> FloatArray:
        seed = drop.seed_for("few_realizations", count)  # the reference's own fading would flatter them
        return np.asarray(
            instantaneous_bits(case.estimate(), case.serving, [operation], count, seed)[0].mean(axis=0)
        )

    methods = {form: partial(by_formula, form) for form in ("asymptotic", "ergodic", "fixed_point")}
    return {**methods, **{f"monte_carlo_{n}": partial(by_sampling, n) for n in settings["few_realizations"]}}


figures = deferred(__name__, "pictures.figures")
files = deferred(__name__, "pictures.files")
