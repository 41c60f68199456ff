"""The learned power rule of examples/learning: its training, its quality and its speed. Needs PyTorch."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from benchmarks.measuring import Row, fastest
from xlmimo.allocation.power.solvers import max_min
from xlmimo.allocation.terms import stack
from xlmimo.comparison.problems import problems
from xlmimo.learning.datasets import dataset

_SIZES = ((30, 6), (60, 12))  # access points and UEs, in the same area; the model is trained on the first
_TEST_NETWORKS = 200
_TIMED_NETWORKS = 32


def training() -> Iterator[Row]:
    """Wall time of `make learn`'s first two steps: the data on two workers, the training on one thread."""
    yield from ({"Step": step, "Seconds": f"{seconds:.0f}"} for step, seconds in _trained()[1].items())


def quality() -> Iterator[Row]:
    """Each rule's minimum SE on the test split, over that of the optimum on the same networks."""
    for size in _SIZES:
        board = _example().rank(_trained()[0], drops=_TEST_NETWORKS, **_sized(*size))
        worst = board.samples.groupby(["entry", "drop"])["se"].min().unstack("entry")
        for rule in ("max_min", "learned", "fractional", "equal"):
            yield {
                "Access points, UEs": "{}, {}".format(*size),
                "Rule": rule,
                "Mean minimum SE": f"{worst[rule].mean():.3f}",
                "Of the optimum's": f"{worst[rule].mean() / worst['max_min'].mean():.1%}",
                "In the worst network": f"{(worst[rule] / worst['max_min']).min():.1%}",
            }


def times() -> Iterator[Row]:
    """Milliseconds per test network on one thread. The model and the solver both start from the terms."""
    torch, model = import_module("torch"), _trained()[0]
    for size in _SIZES:
        drawn = problems(_TIMED_NETWORKS, "test", **_example().SETTINGS | _sized(*size))
        plans = [drawn.planned(place) for place in range(len(drawn))]
        terms = [problem.power_terms(plan) for problem, plan in plans]
        works = {
            "The terms": partial(_each, lambda pair: pair[0].power_terms(pair[1]), plans),
            "Solver": partial(_each, max_min, terms),
            "Solver to 1%": partial(_each, partial(max_min, tolerance=0.01), terms),
            "Model": partial(_each, model.powers, terms),
            f"Model, {len(terms)} at once": partial(model.powers, stack(terms)),
        }
        with torch.no_grad():
            milliseconds = 1e3 * np.array(fastest(*works.values(), repeats=3)) / len(terms)
        cells = {name: f"{value:.2f}" for name, value in zip(works, milliseconds, strict=True)}
        yield {"Access points, UEs": "{}, {}".format(*size), **cells}


@cache
def _trained() -> tuple[Any, dict[str, float]]:
    import_module("torch").set_num_threads(1)
    settings, start = _example().SETTINGS | {"parallel.n_jobs": 2}, time.perf_counter()
    data = dataset(10_000, "train", **settings)
    made = time.perf_counter()
    with redirect_stdout(sys.stderr):
        model = _example().train(data, dataset(500, "validation", **settings))
    return model, {"10,000 networks with their terms": made - start, "Training": time.perf_counter() - made}


def _example() -> Any:
    return import_module("examples.learning.learned_power")


def _sized(access_points: int, users: int) -> dict[str, int]:
    return {"array.num_subarrays": access_points, "num_users": users}


def _each(function: Callable[[Any], object], items: list[Any]) -> None:
    for item in items:
        function(item)
