"""The solvers on seeded random networks: by their own certificates, and against general-purpose solvers."""

from dataclasses import replace
from functools import cache
from itertools import count

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog, minimize
from transcription.cases import IMPAIRMENTS, random_allocation, random_network

from xlmimo import Allocation, select_subarrays
from xlmimo.allocation.power import solvers
from xlmimo.allocation.power.solvers import interior
from xlmimo.allocation.terms import power_terms
from xlmimo.channel.cell_free import draw_cell_free
from xlmimo.schemes import Scheme

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

KINDS = {
    "uplink": Scheme("centralized", combiner="mr", method="closed_form"),
    "centralized": Scheme("centralized", "downlink", "mr"),
    "distributed": Scheme("distributed", "downlink", "mr"),
}


@cache
def drawn(kind, seed, snr_db=None):
    """In turn: LoS with few links, all access points serving, and impairments. SNRs span 70 dB."""
    rng = np.random.default_rng(seed)
    users, subarrays, antennas = (int(rng.integers(1, most + 1)) for most in (9, 10, 3))
    network = random_network(seed, users, subarrays, antennas, snr_db=snr_db or rng.uniform(-15, 55))
    allocation = random_allocation(seed, network)
    if seed % 3 == 1:
        network = draw_cell_free(users, seed, num_subarrays=subarrays, antennas=antennas, area_side_m=400)
        allocation = Allocation(allocation.pilots, np.ones((users, subarrays)), allocation.pilot_length)
    elif seed % 3 == 2:
        network = replace(network, impairments=IMPAIRMENTS["all"])
    return power_terms(network, allocation, KINDS[kind], 200, 1, 0)


def assert_feasible(terms, power):
    assert_allclose(terms.project(power), power, rtol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_max_min_is_feasible_level_and_within_its_bound(kind):
    for seed in range(12):
        terms = drawn(kind, seed)
        best = solvers.max_min(terms)
        assert_feasible(terms, best.power)
        assert_allclose(terms.se(best.power), best.se * solvers.reachable(terms), rtol=1e-8)
        assert 0 < best.se <= best.bound <= best.se * (1 + 1e-4)
        near = terms.project(best.power * np.random.default_rng(0).lognormal(0, 0.01, (50, *terms.shape)))
        assert terms.se(near)[:, solvers.reachable(terms)].min(axis=1).max() <= best.bound * (1 + 1e-12)


@pytest.mark.parametrize(
    ("seed", "pilots", "subarrays", "antennas", "side_m"),
    [
        (1, np.arange(40) % 10, 100, 1, 1000),
        (2, np.arange(8) % 1, 12, 16, 100),
        (3, np.arange(12) % 3, 25, 2, 2000),
        (3836720987063650165, [0, 0, 0, 1, 1, 0, 1, 0], 25, 4, 400),  # straight steps get stuck here
    ],
)
def test_the_gap_closes_from_dense_to_sparse_networks(seed, pilots, subarrays, antennas, side_m):
    network = draw_cell_free(
        len(pilots), seed, num_subarrays=subarrays, antennas=antennas, area_side_m=side_m
    )
    allocation = Allocation(pilots, select_subarrays(network, 10), max(pilots) + 1)
    terms = power_terms(network, allocation, KINDS["distributed"], 200, 1, 0)
    best = solvers.max_min(terms)
    assert 0 < best.se <= best.bound <= best.se * (1 + 1e-4)
    assert solvers.least_power(terms, 0.99 * terms.sinr(best.power)).cost < best.power.sum()


def test_a_stuck_point_is_left_by_a_retreat(monkeypatch):
    terms, advance, calls = drawn("distributed", 4), interior._Linearised.advance, count()
    expected = solvers.max_min(terms).se
    monkeypatch.setattr(
        interior._Linearised, "advance", lambda self: None if next(calls) == 5 else advance(self)
    )
    assert solvers.max_min(terms).se == pytest.approx(expected, rel=1e-4) and next(calls) > 6


def test_an_open_gap_warns_and_the_bound_still_holds(monkeypatch):
    terms = drawn("distributed", 4)
    best = solvers.max_min(terms)
    monkeypatch.setattr(interior, "_STEPS", 2)
    with pytest.warns(RuntimeWarning, match="max-min power control did not converge"):
        early = solvers.max_min(terms)
    assert_feasible(terms, early.power)
    assert early.se < best.se < early.bound
    for share in (0.1, 0.999):
        with pytest.warns(RuntimeWarning, match=r"the search for .* did not converge"):
            solvers.least_power(terms, share * terms.sinr(best.power))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("share", [0.05, 0.99])
def test_least_power_puts_every_user_on_its_floor(kind, share):
    for seed in range(6):
        terms = drawn(kind, seed)
        best = solvers.max_min(terms)
        most = terms.sinr(best.power)
        found = solvers.least_power(terms, share * most)
        assert_feasible(terms, found.power)
        assert_allclose(terms.sinr(found.power), share * most, rtol=1e-7)
        assert found.cost == pytest.approx(found.power.sum()) and found.cost < best.power.sum()
        assert solvers.least_power(terms, 1.001 * most) is None


def test_least_power_with_subarrays_off_a_warm_start_and_a_cutoff():
    terms = drawn("distributed", 4)
    active = np.arange(len(terms.budget)) % 2 == 0
    floor = 0.9 * terms.sinr(solvers.max_min(replace(terms, budget=terms.budget * active)).power)
    all_on, cold = solvers.least_power(terms, floor), solvers.least_power(terms, floor, active=active)
    assert not cold.power[:, ~active].any() and cold.cost > all_on.cost
    warm = solvers.least_power(terms, floor, active=active, start=all_on, cutoff=1.01 * cold.cost)
    assert warm.cost == pytest.approx(cold.cost, rel=1e-4)
    assert solvers.least_power(terms, floor, active=active, cutoff=0.99 * cold.cost) is None
    assert solvers.least_power(terms, floor, active=active & False) is None
    assert solvers.least_power(terms, floor + np.inf) is None
    assert not solvers.least_power(terms, 0 * floor).power.any()


@pytest.mark.parametrize("kind", ["uplink", "centralized"])
@pytest.mark.parametrize("seed", range(3))
def test_a_linear_program_agrees_on_one_power_per_user(kind, seed):
    terms = drawn(kind, seed, 10)
    most = terms.sinr(solvers.max_min(terms).power)

    def least(floor):
        rows = np.vstack([floor[:, None] * terms.interference - np.diag(terms.signal), terms.shares])
        return linprog(np.ones(len(floor)), rows, np.append(-floor, terms.budget))

    assert least(0.999 * most).fun == pytest.approx(solvers.least_power(terms, 0.999 * most).cost, rel=1e-4)
    assert least(1.001 * most).status == 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_cone_solver_agrees_on_the_distributed_downlink(seed):
    pytest.importorskip("cvxpy")
    from benchmarks.cvxpy_power import ConeProgram

    terms = drawn("distributed", seed, 10)
    best, program, users = solvers.max_min(terms), ConeProgram(terms), solvers.reachable(terms)
    power, bound = program.max_min(2e-4)
    sinr = terms.sinr(best.power).max()
    assert terms.se(power)[users].min() <= best.bound and sinr == pytest.approx(bound, rel=3e-4)
    weights = np.linspace(1, 3, len(terms.budget))
    for floor in (0.1 * sinr, 0.98 * sinr):  # budgets slack, and some used up
        ours = solvers.least_power(terms, floor * users, weights=weights).cost
        assert ours == pytest.approx(program.least_power(floor, weights), rel=3e-4)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [0, 2])
def test_a_general_optimiser_cannot_improve_on_the_sum_se(kind, seed):
    terms = drawn(kind, seed, 10)
    start = terms.project(np.ones(terms.shape))
    found = solvers.sum_se(terms, [start])
    assert_feasible(terms, found)
    live = start > 0

    def power(amplitudes):
        table = np.zeros(terms.shape)
        table[live] = amplitudes**2
        return table

    within = {"type": "ineq", "fun": lambda x: terms.budget - terms.radiated(power(x))}
    further = minimize(
        lambda x: -terms.se(power(x)).sum(), np.sqrt(found[live]), constraints=within, tol=1e-4
    )
    assert terms.se(start).sum() < terms.se(found).sum() >= -0.998 * further.fun
