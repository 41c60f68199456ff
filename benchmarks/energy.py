"""The energy rules: how close `min_power` comes to trying every set of subarrays, and how long they take."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

import xlmimo
from benchmarks.measuring import Row
from xlmimo.allocation.power.active_sets import Sets
from xlmimo.allocation.power.consumption import energy_efficiency, min_power
from xlmimo.allocation.power.switch_off import Candidate
from xlmimo.schemes import Scheme

_FLOORS = (0.3, 0.6, 0.9)  # as shares of the max-min SE; the networks take them in turn


def against_exhaustive(networks: int = 12, first_seed: int = 1000) -> Iterator[Row]:
    """Cell-free networks of 10 access points and 6 UEs on 3 pilots, with MR in closed form."""
    for operation in ("distributed", "centralized"):
        excess = []
        for seed in range(first_seed, first_seed + networks):
            network = xlmimo.draw_cell_free(6, seed=seed, num_subarrays=10)
            problem, plan = floored(network, _mr(operation), 3, _FLOORS[seed % len(_FLOORS)])
            excess.append(watts(problem, min_power(problem, plan)) / fewest_watts(problem, plan) - 1)
        yield {
            "Operation": operation,
            "Networks": str(networks),
            "Optimal in": str(sum(each < 1e-4 for each in excess)),
            "Mean excess": f"{np.mean(excess):.2%}",
            "Largest excess": f"{max(excess):.1%}",
        }


def large_network() -> Iterator[Row]:
    """100 access points and 40 UEs on 10 pilots, with a floor of 60% of the max-min SE."""
    network = xlmimo.draw_cell_free(40, seed=1000)
    for operation in ("distributed", "centralized"):
        for name, scheme in (
            ("MR, closed form", _mr(operation)),
            ("MMSE, sampled", Scheme(operation, "downlink")),
        ):
            problem, plan = floored(network, scheme, 10, 0.6)
            for rule in (min_power, energy_efficiency):
                start = time.process_time()
                found = rule(problem, plan)
                elapsed = time.process_time() - start
                yield {
                    "Operation": operation,
                    "Precoder": name,
                    "Rule": rule.__name__,
                    "Processor seconds": f"{elapsed:.1f}",
                    "Watts": f"{watts(problem, found):.1f}",
                    "Mbit/J": f"{replace(problem, objective='energy_efficiency').value(found) / 1e6:.1f}",
                }


def floored(
    network: xlmimo.Network, scheme: Scheme, pilots: int, share: float
) -> tuple[xlmimo.Problem, xlmimo.Allocation]:
    """A problem whose floor is a share of its max-min SE, and the cell-free book's allocation for it."""
    problem = xlmimo.Problem(network, scheme, 200)
    plan = problem.solve("cell_free_greedy", pilot_length=pilots, power_control="max_min")
    return replace(problem, min_se=share * problem.score(plan).min()), replace(plan, downlink_power=None)


def fewest_watts(problem: xlmimo.Problem, plan: xlmimo.Allocation) -> float:
    """The global optimum for exact terms: the least transmit power of every set that could beat the best."""
    assert problem.min_se is not None
    sets, count = (
        Sets(problem, plan, "min_power", np.where(plan.scheduled, problem.min_se, 0.0)),
        problem.network.num_subarrays,
    )
    best: Candidate | None = None
    for size in range(1, count + 1):
        for chosen in combinations(range(count), size):
            active = np.isin(np.arange(count), chosen)
            found = sets.solve(active, best) if plan.serving[:, active].any(axis=1).all() else None
            if found is not None and (best is None or found.cost < best.cost):
                best = found
    assert best is not None
    return best.cost


def watts(problem: xlmimo.Problem, allocation: xlmimo.Allocation) -> float:
    """As the leaderboard counts them."""
    return -replace(problem, objective="watts").value(allocation)


def _mr(operation: str) -> Scheme:
    return Scheme(operation, "downlink", "mr", method="closed_form")
