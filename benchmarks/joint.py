"""The joint strategy's time, how well its thresholds hold, and its distance from exhaustive search."""

import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from benchmarks.measuring import Row
from xlmimo import Allocation, allocate, draw_cell_free, draw_network, select_subarrays, spectral_efficiency
from xlmimo.allocation.partitions import partitions
from xlmimo.allocation.problem import Problem
from xlmimo.channel.impairments import REALISTIC
from xlmimo.link.allocation import OPERATIONS
from xlmimo.pipeline import Drop
from xlmimo.study.statistics import interval

_TIMED_DROPS = {16: 8, 64: 1}  # by K
_COMPARED_DROPS = 30
_ADMITTING = {"centralized": (64, 7.0), "distributed": (16, 6.0)}  # drops, and a threshold that sheds UEs

_Result = TypeVar("_Result")


def times() -> Iterator[Row]:
    """Processor seconds per drop. The three cases take turns."""
    allocate(replace(draw_network(4), impairments=REALISTIC), "joint", "distributed")  # loads the kernels
    for (users, drops), operation in itertools.product(_TIMED_DROPS.items(), OPERATIONS):
        taken = np.zeros(3)
        for ideal in (draw_network(users, seed) for seed in range(drops)):
            cases = (ideal, False), (ideal, True), (replace(ideal, impairments=REALISTIC), True)
            for column, (network, control) in enumerate(cases):
                taken[column] += _timed(
                    partial(allocate, network, "joint", operation, power_control=control)
                )[1]
        names = "Full power", "Power control", "Power control, realistic"
        row = {"K": str(users), "Drops": str(drops), "Operation": operation}
        row |= {name: f"{total / drops:.2f}" for name, total in zip(names, taken, strict=True)}
        yield row | {"Realistic over ideal": f"{taken[2] / taken[1]:.2f}"}


def growth() -> Iterator[Row]:
    """Cell-free, 100 access points and 25 per UE, centralized, full power: one drop at each K."""
    allocate(draw_cell_free(8, num_subarrays=8), "joint")  # loads the kernels
    for users in (40, 80, 400):
        network, seed = draw_cell_free(users, Drop(0, 0).seed), Drop(0, 0).seed
        problem = Problem(network, "centralized", 200, select_subarrays(network, 25), seed)
        allocation, planning = _timed(partial(problem.solve, "joint"))
        _, scoring = _timed(partial(problem.score, allocation))
        yield {
            "K": str(users),
            "Seconds": f"{planning:.1f}",
            "In scores of 64 realizations": f"{planning / scoring:.0f}",
            "Pilots": str(allocation.pilot_length),
        }


def thresholds() -> Iterator[Row]:
    """K = 16, realistic, power control: the admitted UEs on 1,000 fresh realizations."""
    for operation, (drops, min_se) in _ADMITTING.items():
        admitted, margins, taken = [], [], 0.0
        for seed in range(drops):
            network = replace(draw_network(16, seed), impairments=REALISTIC)
            plan = partial(
                allocate, network, "joint", operation, min_se=min_se, seed=seed, power_control=True
            )
            allocation, seconds = _timed(plan)
            se = spectral_efficiency(network, allocation, operation, seed=seed)[allocation.scheduled]
            admitted.append(len(se))
            margins.append(se.min(initial=np.inf) - min_se)
            taken += seconds
        yield {
            "Operation": operation,
            "Threshold": f"{min_se:g}",
            "UEs admitted": f"{np.mean(admitted):.1f}",
            "Drops with a UE below it": f"{np.sum(np.less(margins, 0))} of {drops}",
            "Smallest margin": f"{min(margins):+.3f}",
            "Seconds per drop": f"{taken / drops:.1f}",
        }


def against_exhaustive() -> Iterator[Row]:
    """K = 6, full power and fixed subarrays: percent of the minimum SE that joint lies above two searches.

    The second picks its assignment on the very fading that all are scored on, so nothing can beat it.
    """
    for operation in OPERATIONS:
        gaps = np.array([_gaps(operation, seed) for seed in range(_COMPARED_DROPS)])
        for name, gap in zip(("exhaustive", "best in hindsight"), gaps.T, strict=True):
            mean = "{:+.2f} [{:+.2f}, {:+.2f}]".format(*interval(gap))
            yield {
                "Operation": operation,
                "Against": name,
                "Mean, %": mean,
                "Worst drop, %": f"{gap.min():+.2f}",
            }


def _gaps(operation: str, seed: int) -> list[float]:
    network = draw_network(6, seed)
    serving = select_subarrays(network)

    def worst(allocation: Allocation) -> float:
        return float(spectral_efficiency(network, allocation, operation, realizations=128).min())

    joint, exhaustive = (
        worst(allocate(network, name, operation, serving=serving)) for name in ("joint", "exhaustive")
    )
    best = max(worst(Allocation(pilots, serving, pilots.max() + 1)) for pilots in partitions(6))
    return [100 * (joint / exhaustive - 1), 100 * (joint / best - 1)]


def _timed(work: Callable[[], _Result]) -> tuple[_Result, float]:
    """The result and the processor's seconds."""
    start = time.process_time()
    return work(), time.process_time() - start
