"""Time and peak memory as the network and the number of realizations grow."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.measuring import Row, fastest, peak_megabytes, two_to_a_pilot
from xlmimo import (
    Allocation,
    allocate,
    downlink_spectral_efficiency,
    draw_cell_free,
    draw_network,
    select_subarrays,
    spectral_efficiency,
)
from xlmimo.link.allocation import OPERATIONS

_SIZES = ((16, 16, 16), (160, 16, 16), (16, 160, 16), (16, 16, 160), (256, 64, 64))  # K, L, M
_REALIZATIONS = 64


def sizes() -> Iterator[Row]:
    """At L_k = 4. The largest network alone takes 1.1 GB."""
    for users, subarrays, antennas in _SIZES:
        draw = partial(draw_network, users, 0, num_subarrays=subarrays, antennas=antennas)
        network = draw()
        evaluate = partial(spectral_efficiency, network, two_to_a_pilot(network, 4), coherence_length=1000)
        works: dict[str, Callable[[], object]] = {"Draw": draw}
        works |= {
            f"Monte Carlo, {each}": partial(evaluate, each, realizations=_REALIZATIONS) for each in OPERATIONS
        }
        works |= {"Algorithm 2": partial(allocate, network)}
        repeats = 1 if network.covariance.nbytes > 1e8 else 3
        yield {
            "K, L, M": f"{users}, {subarrays}, {antennas}",
            "Network, MB": f"{network.covariance.nbytes / 1e6:,.0f}",
        } | {name: _cost(work, repeats) for name, work in works.items()}


def realizations() -> Iterator[Row]:
    """At the usual size."""
    network = draw_network(16, seed=0)
    evaluate = partial(spectral_efficiency, network, two_to_a_pilot(network, 4))
    for count in (100, 1000, 100_000):
        costs = {
            each.capitalize(): _cost(partial(evaluate, each, realizations=count), 1) for each in OPERATIONS
        }
        yield {"Realizations": f"{count:,}"} | costs


def growth() -> Iterator[Row]:
    """Ten times the UEs or the access points, at 10 of these per UE and 4 antennas each."""
    for name, function, operation, sizes in (
        ("Centralized downlink", downlink_spectral_efficiency, "centralized", ((40, 100), (400, 100))),
        ("Centralized uplink", spectral_efficiency, "centralized", ((40, 100), (400, 100))),
        ("Distributed uplink", spectral_efficiency, "distributed", ((100, 100), (100, 1000))),
    ):
        times = []
        for users, subarrays in sizes:
            network = draw_cell_free(users, 0, num_subarrays=subarrays)
            allocation = Allocation(np.arange(users) % 10, select_subarrays(network, 10), 10)
            work = partial(function, network, allocation, operation, "monte_carlo", 200, _REALIZATIONS)
            times += fastest(work, repeats=2)
        yield {
            "Monte Carlo": name,
            "K, L": " to ".join(f"{users}, {subarrays}" for users, subarrays in sizes),
            "Seconds": f"{times[0]:.2g} to {times[1]:.2g}",
            "Factor": f"{times[1] / times[0]:.0f}",
        }


def _cost(work: Callable[[], object], repeats: int) -> str:
    memory = peak_megabytes(work)  # first, so that the timed call is warm
    return f"{fastest(work, repeats=repeats)[0]:.3g} s, {memory:,.0f} MB"
