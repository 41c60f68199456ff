"""Timing, peak memory and tables."""

import time
import tracemalloc
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from xlmimo import Allocation, Network, select_subarrays

Row = Mapping[str, str]


def seconds(work: Callable[[], object]) -> float:
    """Wall time of one call."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def fastest(*works: Callable[[], object], repeats: int = 15) -> list[float]:
    """Each one's best time. They take turns, so that a slow spell of the machine hits them all."""
    return [
        float(best) for best in np.min([[seconds(work) for work in works] for _ in range(repeats)], axis=0)
    ]


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most that one call holds at a time, on top of its inputs."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def two_to_a_pilot(network: Network, subarrays_per_user: int) -> Allocation:
    """Every UE on its strongest subarrays, with tau_p = K / 2."""
    length = network.num_users // 2
    return Allocation(
        np.arange(network.num_users) % length, select_subarrays(network, subarrays_per_user), length
    )


def print_table(title: str, rows: Iterable[Row]) -> None:
    """Markdown, a row at a time, as some take a while."""
    print(f"\n## {title}\n")
    for number, row in enumerate(rows):
        for cells in [row, ["---"] * len(row), row.values()][0 if number == 0 else 2 :]:
            print("|", " | ".join(cells), "|", flush=True)
