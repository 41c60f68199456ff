"""The public functions against the baselines, and where a realization's time goes."""

import cProfile
import itertools
from collections.abc import Iterator
from functools import partial
from operator import itemgetter

import numpy as np

from benchmarks.batched_sampling import BatchedUplink
from benchmarks.measuring import Row, fastest, two_to_a_pilot
from benchmarks.plain_sampling import PlainUplink
from benchmarks.plain_scheduling import schedule
from xlmimo import Allocation, Network, allocate, draw_network, select_subarrays, spectral_efficiency
from xlmimo.fast import distinct_rows
from xlmimo.link.allocation import OPERATIONS

SAMPLING = (("centralized", 4), ("centralized", 16), ("distributed", 4))  # with L_k
_STAGES = {
    "Estimation": ("estimate", "whitened"),
    "Random numbers": ("draw_white",),
    "Colouring": ("colour",),
    "Gram matrices": ("gram_matrices",),
    "Solving": ("in_user_domain", "fuse"),
}
_REPEATS = 40
_DROPS = 4
_REALIZATIONS = 1000


def against_batched() -> Iterator[Row]:
    """Monte Carlo against both baselines. Times are means over the same drops."""
    networks = [draw_network(16, seed) for seed in range(_DROPS)]
    for operation, size in SAMPLING:
        times = [_sampling_times(each, two_to_a_pilot(each, size), operation) for each in networks]
        loop, batched, fast = np.mean(times, axis=0)
        yield {
            "Monte Carlo SE": f"{operation}, L_k = {size}",
            "xlmimo, ms": f"{1e3 * fast:.1f}",
            "Batched NumPy": f"{batched / fast:.1f}",
            "Loop": f"{loop / fast:.0f}",
        }


def schedulers() -> Iterator[Row]:
    """Algorithms 2 and 3 against the same as printed."""
    for users, operation in itertools.product((16, 64), OPERATIONS):
        times = [_scheduling_times(draw_network(users, seed), operation) for seed in range(_DROPS)]
        slow, fast = np.mean(times, axis=0)
        yield {
            "Scheduler": f"Algorithm {2 + OPERATIONS.index(operation)}, K = {users}",
            "xlmimo, ms": f"{1e3 * fast:.1f}",
            "As printed": f"{slow / fast:.1f}",
        }


def _sampling_times(network: Network, allocation: Allocation, operation: str) -> list[float]:
    """The loop runs part of the realizations and is scaled up. The baselines' set-up is not counted."""
    plain = PlainUplink(network, allocation)
    count = 4 if allocation.serving.all() else 50
    loop, batched, fast = fastest(
        lambda: getattr(plain, operation)(plain.draw(count, seed=0)),
        partial(BatchedUplink(network, allocation).mean_bits, operation, _REALIZATIONS, seed=0),
        partial(spectral_efficiency, network, allocation, operation, realizations=_REALIZATIONS),
        repeats=8,
    )
    return [loop * _REALIZATIONS / count, batched, fast]


def _scheduling_times(network: Network, operation: str) -> list[float]:
    plain = partial(schedule, network, select_subarrays(network), operation, 10)
    fast = partial(allocate, network, "max_min", operation)
    if not np.array_equal(plain(), fast().pilots):
        raise SystemExit(f"the baseline and the library decide differently on {network}, {operation}")
    return fastest(plain, fast, repeats=15 if network.num_users <= 16 else 3)


def profile() -> Iterator[Row]:
    """Microseconds per realization by stage, and the arithmetic as a share of NumPy's matrix product."""
    matrix = np.full((512, 512), 1 + 1j)
    (product,) = fastest(lambda: matrix @ matrix, repeats=20)
    peak = 8 * len(matrix) ** 3 / product
    network = draw_network(16, seed=0)
    for operation, size in SAMPLING:
        allocation = two_to_a_pilot(network, size)
        stages = _stages(network, allocation, operation)
        rate = _flops(network, allocation, operation) / stages["All"]
        yield (
            {"Work": f"{operation}, L_k = {size}"}
            | {stage: f"{1e6 * time:.1f}" for stage, time in stages.items()}
            | {"GFlop/s": f"{rate / 1e9:.0f}", f"Share of {peak / 1e9:.0f}": f"{rate / peak:.0%}"}
        )


def _stages(network: Network, allocation: Allocation, operation: str) -> dict[str, float]:
    """Seconds per realization: the best time of a call, split by the profiler's shares."""
    work = partial(spectral_efficiency, network, allocation, operation, realizations=_REALIZATIONS)
    profiles = []
    for _ in range(_REPEATS):
        with cProfile.Profile() as profiler:
            work()
        profiles.append({getattr(e.code, "co_name", ""): e.totaltime for e in profiler.getstats()})
    spent = min(profiles, key=itemgetter("spectral_efficiency"))
    shares = {
        stage: sum(spent.get(name, 0) for name in functions) / spent["spectral_efficiency"]
        for stage, functions in _STAGES.items()
    }
    shares |= {"Python and NumPy calls": 1 - sum(shares.values()), "All": 1}
    (whole,) = fastest(work, repeats=_REPEATS)
    return {stage: share * whole / _REALIZATIONS for stage, share in shares.items()}


def _flops(network: Network, allocation: Allocation, operation: str) -> float:
    """Per realization, at 8 to a complex multiply-add: colouring, half a Gram matrix, Cholesky, inverses."""
    users, subarrays, antennas = network.los.shape
    sets = len(distinct_rows(allocation.serving)[0])
    triangles = 2 * subarrays if operation == "distributed" else 2 if sets == 1 else sets
    return float(8 * (users * subarrays * antennas * (antennas + users / 2) + triangles * users**3 / 6))
