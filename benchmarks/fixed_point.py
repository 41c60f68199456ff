"""The fixed point's error away from the paper's scenario, with and without its second-order term."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from benchmarks.measuring import Row
from xlmimo import Allocation, Network, allocate, load_network, spectral_efficiency
from xlmimo.link.allocation import OPERATIONS
from xlmimo.link.estimation import estimate
from xlmimo.link.rates import bits, prelog
from xlmimo.uplink.fixed_point.sinr import fixed_point_sinr

_DATA = Path(__file__).parents[1] / "tests" / "data"
_REALIZATIONS = 20_000
_COHERENCE_LENGTH = 200


def errors() -> Iterator[Row]:
    """MNAE in percent against Monte Carlo; in brackets without the second-order term."""
    for name, network, allocation in _cases():
        row, estimates = {"Network": name}, estimate(network, allocation)
        for operation in OPERATIONS:
            true = spectral_efficiency(
                network, allocation, operation, "monte_carlo", _COHERENCE_LENGTH, _REALIZATIONS
            ) / prelog(allocation.pilot_length, _COHERENCE_LENGTH)
            sinrs = (
                fixed_point_sinr(estimates, allocation.serving, operation, second_order=order)
                for order in (True, False)
            )
            second, first = (100 * np.abs(bits(sinr) / true - 1).mean() for sinr in sinrs)
            row[operation.capitalize()] = f"{second:.2f} ({first:.1f})"
        yield row


def _cases() -> Iterator[tuple[str, Network, Allocation]]:
    book = loadmat(_DATA / "cell_free_book.mat", squeeze_me=True)
    its_own = Allocation(book["pilotIndex"] - 1, book["D"].T, book["tau_p"])
    yield "cell-free book, its own allocation", load_network(_DATA / "cell_free_book.mat"), its_own
    street = load_network(_DATA / "street_canyon.npz")
    yield "street canyon, Algorithm 2", street, allocate(street)
    for antennas, users, snr_db in ((16, 8, 80), (16, 16, 80), (16, 17, 80), (16, 18, 80), (1, 2, 20)):
        white = np.tile(np.eye(antennas), (users, 1, 1, 1))
        network = Network(np.zeros((users, 1, antennas)), white, 10 ** (snr_db / 10), 1)
        orthogonal = Allocation(np.arange(users), np.ones((users, 1)), users)
        yield f"i.i.d. Rayleigh, L = 1, M = {antennas}, U = {users}, {snr_db} dB", network, orthogonal
