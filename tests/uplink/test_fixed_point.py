"""The fixed point against its equations in dense form, exact cases and Monte Carlo."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat
from scipy.linalg import block_diag
from transcription.cases import DATA, OPERATIONS, random_allocation, random_network

from xlmimo import Allocation, Network, allocate, draw_network, load_network, select_subarrays
from xlmimo import spectral_efficiency as se_of
from xlmimo.allocation.planning import allocations_by_load
from xlmimo.allocation.problem import Problem
from xlmimo.fast import linalg
from xlmimo.link.estimation import estimate
from xlmimo.uplink.fixed_point import pairs, solver
from xlmimo.uplink.fixed_point.sinr import fixed_point_local_sinr, fixed_point_sinr

pytestmark = pytest.mark.filterwarnings("error")
# The last has more UEs than antennas, which takes the antenna domain.
SIZES = [(5, 3, 4), (9, 2, 3), (12, 2, 2)]


def dense_fixed_point(estimates, subarrays, without=None):
    """T and the mutual information over a set, by the plain iteration on unwhitened dense matrices."""
    users = [k for k in range(len(estimates.users)) if k != without]
    H = estimates.los[users][:, subarrays].reshape(len(users), -1).T
    A = [block_diag(*estimates.root[k, subarrays]) for k in users]
    S = np.eye(len(H)) + block_diag(*estimates.error[subarrays])
    sharing = np.argwhere(estimates.pilots[users][:, None] == estimates.pilots[users])
    one, inv = np.eye(len(users)), np.linalg.inv
    T, E = one, np.zeros(one.shape, complex)
    for _ in range(3000):
        F = S + sum(T[k, i] * A[k] @ A[i].conj().T for k, i in sharing)
        W = inv(F + H @ inv(one + E) @ H.conj().T)
        for k, i in sharing:
            E[k, i] = np.trace(A[k].conj().T @ W @ A[i])
        previous, T = T, inv(one + E + H.conj().T @ inv(F) @ H)
        if np.abs(T.diagonal() / previous.diagonal() - 1).max() < 1e-10:
            log_det = np.linalg.slogdet(F)[1] - np.linalg.slogdet(S)[1] - np.linalg.slogdet(T)[1]
            return T, log_det - np.trace(E @ T).real
    raise AssertionError("the dense iteration did not converge")


def case(size):
    network = random_network(sum(size), *size)
    allocation = random_allocation(0, network)
    return estimate(network, allocation), allocation.serving[allocation.scheduled]


@pytest.mark.parametrize("size", SIZES, ids=str)
def test_centralized_sinr_solves_the_equations(size):
    estimates, serving = case(size)
    first, second = [], []
    for k, row in enumerate(serving):
        T, information = dense_fixed_point(estimates, np.flatnonzero(row))
        lost = information - dense_fixed_point(estimates, np.flatnonzero(row), without=k)[1]
        first.append(1 / T[k, k].real - 1)
        second.append(max(np.expm1(lost), first[-1]))
    receiver = serving, "centralized"
    assert_allclose(fixed_point_sinr(estimates, *receiver, second_order=False), first, rtol=1e-3)
    assert_allclose(fixed_point_sinr(estimates, *receiver), second, rtol=1e-3)


@pytest.mark.parametrize("by_sinr", [True, False])
@pytest.mark.parametrize("size", SIZES, ids=str)
def test_distributed_sinr_solves_the_equations(size, by_sinr):
    estimates, serving = case(size)
    T = np.array([dense_fixed_point(estimates, [sa])[0] for sa in range(serving.shape[1])])
    missed = np.einsum("lkk->kl", T).real
    assert_allclose(fixed_point_local_sinr(estimates, serving), serving * (1 / missed - 1), rtol=1e-3)
    weights = serving * (1 / missed - 1 if by_sinr else np.arange(1, serving.shape[1] + 1))
    expected = []
    for k, (mu, e) in enumerate(zip(weights, missed, strict=True)):
        crosstalk = mu[:, None] * np.delete(T[:, k], k, axis=1)
        coupling = crosstalk @ crosstalk.conj().T
        expected.append(
            (mu @ (1 - e)) ** 2 / (mu**2 @ (e * (1 - e)) + (coupling.sum() - coupling.trace()).real)
        )
    receiver = serving, "distributed", None if by_sinr else weights
    assert_allclose(fixed_point_sinr(estimates, *receiver, second_order=False), expected, rtol=1e-3)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_it_is_exact_without_fading(operation):
    network = random_network(0, 6, 3, 4, los_share=1)
    network = replace(network, covariance=0 * network.covariance)
    arguments = network, random_allocation(0, network), operation
    assert_allclose(se_of(*arguments, "fixed_point"), se_of(*arguments, realizations=1), rtol=1e-6)


def mnae_percent(network, allocation, operation):
    arguments = {"operation": operation, "coherence_length": 200}
    true = se_of(network, allocation, realizations=2000, **arguments)
    return 100 * np.mean(np.abs(se_of(network, allocation, method="fixed_point", **arguments) / true - 1))


@pytest.mark.slow
@pytest.mark.parametrize(("operation", "limit"), [("centralized", 1.5), ("distributed", 2)])
@pytest.mark.parametrize("correlated", [True, False])
@pytest.mark.parametrize(("users", "pilots"), [(2, 2), (16, 16), (24, 12)])
def test_accuracy_on_the_papers_scenario(users, pilots, correlated, operation, limit):
    network = draw_network(users, 0, correlated=correlated)
    allocation = Allocation(np.arange(users) % pilots, select_subarrays(network), pilots)
    assert mnae_percent(network, allocation, operation) < limit


@pytest.mark.parametrize("operation", OPERATIONS)
def test_accuracy_on_other_peoples_channels(operation):
    book = loadmat(DATA / "cell_free_book.mat")
    allocation = Allocation(book["pilotIndex"].ravel() - 1, book["D"].T, 4)
    assert mnae_percent(load_network(DATA / "cell_free_book.mat"), allocation, operation) < 3
    street = load_network(DATA / "street_canyon.npz")
    assert mnae_percent(street, allocate(street, "random"), operation) < 2


def equally_strong(antennas, users, snr_db):
    white = np.tile(np.eye(antennas), (users, 1, 1, 1))
    network = Network(np.zeros((users, 1, antennas)), white, 10 ** (snr_db / 10), 1)
    return network, Allocation(np.arange(users), np.ones((users, 1)), users)


@pytest.mark.parametrize(("users", "limit"), [(4, 1.5), (7, 1.5), (8, 3), (20, 1.5)])
def test_it_is_silent_and_accurate_at_80_db_up_to_as_many_users_as_antennas(users, limit):
    assert mnae_percent(*equally_strong(8, users, 80), "centralized") < limit


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize(
    ("antennas", "users", "snr_db"), [(8, 9, 80), (16, 17, 80), (32, 33, 80), (1, 2, 20)]
)
def test_it_warns_with_its_error_where_the_channel_does_not_harden(antennas, users, snr_db, operation):
    with pytest.warns(RuntimeWarning, match="misses the SE of .* use method='monte_carlo'") as caught:
        error = mnae_percent(*equally_strong(antennas, users, snr_db), operation)
    assert error > 8
    assert int(re.search(r"about (\d+)%", str(caught[0].message))[1]) == pytest.approx(error, abs=3)


def test_it_says_when_it_did_not_converge(monkeypatch):
    monkeypatch.setattr(solver, "MAX_ITERATIONS", 2)
    network = random_network(0, 6, 2, 3)
    with pytest.warns(RuntimeWarning) as caught:
        se_of(network, random_allocation(0, network), method="fixed_point")
    assert "did not converge in 2 iterations" in str(caught[0].message)


def test_bounding_the_memory_changes_nothing(monkeypatch):
    estimates, serving = case(SIZES[1])
    receiver = serving, "centralized"
    expected = fixed_point_sinr(estimates, *receiver)
    monkeypatch.setattr(linalg, "_ENTRIES_AT_ONCE", 1)
    monkeypatch.setattr(pairs, "_KEPT_BYTES", 0)
    assert_allclose(fixed_point_sinr(estimates, *receiver), expected, rtol=1e-7)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_the_scheduler_takes_the_pilot_that_the_fixed_point_prefers(operation):
    warnings.filterwarnings("ignore", "the fixed point misses")  # three antennas hardly harden
    network = random_network(3, 5, 3, 3)
    problem = Problem(network, operation, 20, select_subarrays(network, 2))
    pilots = problem.nobody()
    for user, (allocation, score) in zip(
        problem.order, allocations_by_load(problem, "max_min_fixed_point"), strict=True
    ):
        worst = []
        for pilot in range(pilots.max() + 2):
            trial = problem.allocation(np.where(np.arange(5) == user, pilot, pilots))
            worst.append(se_of(network, trial, operation, "fixed_point", 20)[trial.scheduled].min())
        pilots = allocation.pilots
        assert (pilots[user], score) == (np.argmax(worst), pytest.approx(max(worst)))
    chosen = allocate(network, "max_min", operation, 20, 2, criterion="fixed_point")
    assert np.array_equal(chosen.pilots, pilots)
