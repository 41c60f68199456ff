"""Numbers that other programs computed. tests/data/README.md says where each file comes from."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat
from transcription import algorithms, theorems
from transcription.cases import DATA, METHODS, OPERATIONS, as_lists
from transcription.detection import g
from transcription.system import System

from xlmimo import Allocation, Network, allocate, load_network, nmse, spectral_efficiency
from xlmimo.allocation.strategies import STRATEGIES
from xlmimo.channel.network import subset
from xlmimo.link.estimation import estimate
from xlmimo.schemes import Scheme


@pytest.fixture(scope="module")
def book():
    return loadmat(DATA / "cell_free_book.mat", squeeze_me=True)


def book_case(book, serving="D"):
    covariance = book["R"].transpose(3, 2, 0, 1)
    network = Network(np.zeros(covariance.shape[:3]), covariance, book["p"], 1)
    return network, Allocation(book["pilotIndex"] - 1, book[serving].T, int(book["tau_p"]))


def test_the_books_error_covariances(book):
    network, allocation = book_case(book)
    expected, root = book["C"].transpose(3, 2, 0, 1), estimate(network, allocation).root
    fast = network.covariance - root @ root.conj().swapaxes(-1, -2) / book["p"]
    system = System.of(network, allocation)
    slow = np.array([[system.C[k, sa] for sa in range(system.L)] for k in system.users])
    for error in (fast, slow):
        distance = np.linalg.norm(error - expected, axis=(2, 3)) / np.linalg.norm(expected, axis=(2, 3))
        assert distance.max() < 1e-9
    traces = np.einsum("mmlk->kl", book["C"].real) / np.einsum("mmlk->kl", book["R"].real)
    assert_allclose(nmse(network, allocation, "link"), traces, rtol=1e-9)


@pytest.mark.parametrize(
    ("result", "serving", "operation"),
    [
        ("SE_MMSE", "D", "centralized"),
        ("SE_small_MMSE", "D_small", "centralized"),
        ("SE_small_MMSE", "D_small", "distributed"),
    ],
)
def test_the_books_spectral_efficiency(book, result, serving, operation):
    se = spectral_efficiency(*book_case(book, serving), operation, "monte_carlo", int(book["tau_c"]), 6000)
    assert_allclose(se, book[result], rtol=0, atol=0.1)


def test_the_books_greedy_benchmark(book):
    network, expected = book_case(book)
    allocation = allocate(network, "cell_free_greedy", pilot_length=expected.pilot_length)
    for pilots, serving in (allocation.pilots, allocation.serving), algorithms.greedy(network, 4):
        assert np.array_equal(pilots, expected.pilots)
        assert np.array_equal(serving, expected.serving)


@pytest.fixture(scope="module")
def rician():
    with np.load(DATA / "rician_case.npz") as file:
        data = dict(file)
    network = Network(data["los"], data["covariance"], data["power"], data["noise_power"])
    return network, Allocation(data["pilots"], data["serving"], data["pilot_length"]), data


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("method", theorems.FORMS)
def test_rician_closed_forms(rician, operation, method):
    network, allocation, data = rician
    tau_c, form, system = (
        int(data["coherence_length"]),
        theorems.FORMS[method],
        System.of(network, allocation),
    )
    sinr = [
        form(system, k, sas) if operation == "centralized" else sum(form(system, k, [sa]) for sa in sas)
        for k, sas in enumerate(as_lists(allocation.serving))
    ]
    slow = [g(value, allocation.pilot_length, tau_c) for value in sinr]
    for se in (spectral_efficiency(network, allocation, operation, method, tau_c), slow):
        assert_allclose(se, data[f"{operation}_{method}"], rtol=0, atol=1e-6)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_rician_monte_carlo(rician, operation):
    network, allocation, data = rician
    count, deviation = int(data["realizations"]), data[f"{operation}_monte_carlo_std"]
    se, error = Scheme(operation).sample(network, allocation, int(data["coherence_length"]), count, seed=0)
    assert (np.abs(se - data[f"{operation}_monte_carlo"]) < 4 * deviation * np.sqrt(2 / count)).all()
    assert_allclose(error * np.sqrt(count), deviation, rtol=0.1)


@pytest.mark.slow
@pytest.mark.filterwarnings("error", "ignore:the asymptotic SINR is 0")
@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_plans_the_street_canyon(strategy, operation):
    network = load_network(DATA / "street_canyon.npz")
    network = subset(network, slice(5)) if strategy == "exhaustive" else network
    allocation = allocate(network, strategy, operation, coherence_length=20, realizations=16)
    assert allocation.scheduled.all()
    for method in METHODS:
        se = spectral_efficiency(network, allocation, operation, method, 20, realizations=16)
        assert np.isfinite(se).all()
        assert (se >= 0).all() if method == "asymptotic" else (se > 0).all()


def test_the_street_canyons_singular_covariances_give_the_papers_decisions():
    network = subset(load_network(DATA / "street_canyon.npz"), slice(8))
    allocation = allocate(network, subarrays_per_user=2)
    assert (
        allocation.pilots.tolist()
        == algorithms.algorithm_2(network, as_lists(allocation.serving), 10, 0).pilots
    )
