"""Power control: max-min beside a cone solver, its growth, and what sampled terms cost in accuracy."""

import time
import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.cvxpy_power import ConeProgram
from benchmarks.measuring import Row, fastest
from xlmimo import Allocation, Problem, select_subarrays
from xlmimo.allocation.power import RULES, solvers
from xlmimo.allocation.power.solvers.fairness import TOLERANCE
from xlmimo.allocation.terms import LinkTerms, power_terms
from xlmimo.channel.cell_free import draw_cell_free
from xlmimo.schemes import Scheme
from xlmimo.streams import Stream

_MR = Scheme("distributed", "downlink", "mr", method="closed_form")
_DROPS = 8


def against_cvxpy() -> Iterator[Row]:
    """Both start from the same terms, and bring their bound within the same tolerance."""
    for antennas, seed in ((1, 0), (1, 1), (1, 2), (4, 0)):
        problem, allocation = _case(_MR, 100, 40, seed, antennas)
        terms = problem.power_terms(allocation)
        assert isinstance(terms, LinkTerms)
        (ours,), start = fastest(partial(solvers.max_min, terms), repeats=3), time.perf_counter()
        program = ConeProgram(terms)
        power, theirs = program.max_min(TOLERANCE)[0], time.perf_counter() - start
        yield {
            "Antennas, drop": f"{antennas}, {seed}",
            "xlmimo, ms": f"{1e3 * ours:.0f}",
            "cvxpy over ours": f"{theirs / ours:.0f}",
            "Clarabel alone over ours": f"{program.solver_seconds / ours:.0f}",
            "Our minimum SE": f"{solvers.max_min(terms).se:.5f}",
            "Theirs": f"{terms.se(power).min():.5f}",
        }


def growth() -> Iterator[Row]:
    """Single antennas at the book's density. Tracing the memory slows the small cases' max-min."""
    for subarrays, users, strategy in (
        (30, 6, None),
        (100, 40, None),
        (1000, 400, None),
        (1000, 400, "cell_free_greedy"),
    ):
        problem, allocation = _case(_MR, subarrays, users, 0, 1, strategy)
        (terms,) = fastest(partial(problem.power_terms, allocation), repeats=1 if users > 40 else 20)
        tracemalloc.start()
        start = time.perf_counter()
        best = solvers.max_min(problem.power_terms(allocation))
        total, megabytes = time.perf_counter() - start, tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        yield {
            "Access points, UEs, links": f"{subarrays}, {users}, {allocation.serving.sum()}",
            "Terms, ms": f"{1e3 * terms:.1f}",
            "With max-min, s": f"{total:.2f}",
            "Peak MB": f"{megabytes:.0f}",
            "Bound over SE": f"{best.bound / best.se - 1:.0e}",
        }


def sampled_terms() -> Iterator[Row]:
    """Rules on the default sample, judged on 4,000 other draws: 50 access points, 20 UEs."""
    for operation, precoder in (("centralized", "p_mmse"), ("distributed", "p_mmse")):
        over, kept = [], []
        for seed in range(_DROPS):
            problem, allocation = _case(Scheme(operation, "downlink", precoder), 50, 20, seed, 4)
            fair, most = (
                RULES["downlink"][rule](problem, allocation).downlink_power for rule in ("max_min", "sum_se")
            )
            truth = power_terms(problem.network, allocation, problem.scheme, 200, 4000, seed, Stream.SCORING)
            over.append((truth.radiated(np.array([fair, most])) / truth.budget).max(axis=1) - 1)
            kept.append(truth.se(fair).min() / solvers.max_min(truth).se)
        yield {
            "Downlink, partial MMSE": operation,
            "Most over a budget, %: max_min": f"{100 * np.max(over, axis=0)[0]:.1f}",
            "sum_se": f"{100 * np.max(over, axis=0)[1]:.1f}",
            "Minimum SE, % of the optimum": f"{100 * min(kept):.1f} to {100 * max(kept):.1f}",
        }


def _case(
    scheme: Scheme, subarrays: int, users: int, seed: int, antennas: int, strategy: str | None = None
) -> tuple[Problem, Allocation]:
    """Up to ten pilots. Without a strategy, they go round, and each UE has its ten strongest subarrays."""
    network = draw_cell_free(
        users, seed, num_subarrays=subarrays, antennas=antennas, area_side_m=100 * np.sqrt(subarrays)
    )
    problem, length = Problem(network, scheme, 200, select_subarrays(network, 10), seed), min(10, users // 2)
    if strategy is not None:
        return problem, problem.solve(strategy, pilot_length=length)
    return problem, problem.allocation(np.arange(users) % length)
