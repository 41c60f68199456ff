"""Each rule that sets pilot and data power together does what its name says."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from transcription.cases import random_network

from xlmimo import (
    Allocation,
    Impairments,
    Network,
    Problem,
    allocate,
    select_subarrays,
    spectral_efficiency,
)
from xlmimo.allocation.planning import solve
from xlmimo.allocation.power.sum_se import weighted_mmse
from xlmimo.allocation.scoring import large_sample
from xlmimo.allocation.terms import UserTerms
from xlmimo.channel.cell_free import draw_cell_free
from xlmimo.channel.impairments import REALISTIC
from xlmimo.schemes import Scheme

NETWORK = random_network(3, 4, 2, 2, snr_db=25)
CASES = {
    "centralized": (NETWORK, Scheme("centralized")),
    "distributed": (NETWORK, Scheme("distributed")),
    "MR and LSFD": (NETWORK, Scheme("distributed", combiner="mr", weights="lsfd", method="closed_form")),
    "realistic": (replace(NETWORK, impairments=REALISTIC), Scheme("centralized")),
    "hardware": (
        replace(NETWORK, impairments=Impairments(ue_evm=0.2, subarray_evm=0.1)),
        Scheme("distributed"),
    ),
}


def two_pilots(problem):
    return Allocation(np.arange(problem.network.num_users) % 2, problem.serving, 2)


def at(allocation, network, decibels):
    return replace(allocation, power=network.power * 10 ** (decibels / 10))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_max_min_reaches_what_a_general_optimiser_does(case):
    problem = Problem(*CASES[case], realizations=16, power_control="max_min")
    score, full = large_sample(problem), two_pilots(problem)
    found = score(solve(problem, two_pilots))
    above_floor = {"type": "ineq", "fun": lambda x: score(at(full, NETWORK, 10 * x[1:])).se - x[0]}
    bounds, options = [(0, 20)] + [(-4, 0)] * 4, {"eps": 1e-4, "ftol": 1e-4}
    best = minimize(lambda x: -x[0], np.zeros(5), bounds=bounds, constraints=above_floor, options=options)
    assert best.success and found.worst == pytest.approx(best.x[0], rel=0.01)
    assert found.worst > 1.1 * score(full).worst
    assert (found.allocation.power / NETWORK.power).max() == pytest.approx(1)


def test_max_min_settles_where_plain_steps_swing_between_contaminating_users():
    network = draw_cell_free(seed=1)
    allocation = allocate(
        network, "graph_colouring", "distributed", 200, 25, pilot_length=4, power_control=True, realizations=8
    )
    se = spectral_efficiency(network, allocation, "distributed", coherence_length=200, realizations=64)
    assert se.min() > 2.7  # plain steps leave about 2


def test_the_joint_strategys_powers_settle_too():
    network = draw_cell_free(16, seed=3, num_subarrays=40, area_side_m=500)
    allocation = allocate(network, "joint", "distributed", 3, 12, power_control=True, realizations=16)
    se = spectral_efficiency(network, allocation, "distributed", coherence_length=3, realizations=500)
    assert se.min() > 1.75  # plain steps leave 1.66


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_sum_se_comes_close_to_what_a_general_optimiser_does(case):
    problem = Problem(*CASES[case], realizations=32, power_control="sum_se")
    full = two_pilots(problem)

    def loss(x):
        return -problem.score(at(full, NETWORK, 10 * x)).sum()

    best = minimize(loss, np.zeros(4), bounds=[(-6, 0)] * 4, options={"eps": 1e-4, "ftol": 1e-5})
    found, start = problem.score(solve(problem, two_pilots)).sum(), problem.score(full).sum()
    assert found - start >= 0.8 * (-best.fun - start) > 0


def test_sum_se_sees_that_a_quieter_user_contaminates_less():
    network = draw_cell_free(12, 2, num_subarrays=20)
    problem = Problem(network, "centralized", 200, select_subarrays(network, 8), realizations=32)
    full = problem.allocation(np.array([2, 1, 2, 0, 1, 0, 2, 1, 0, 0, 1, 2]))
    found = solve(replace(problem, power_control="sum_se"), lambda problem: full)
    # L-BFGS on the score gains 8.7%, and the weighted MMSE iteration alone gains nothing.
    assert problem.score(found).sum() > 1.08 * problem.score(full).sum()


def test_the_weighted_mmse_iteration_finds_the_best_point_of_a_grid():
    limits = {"shares": np.eye(2), "budget": np.ones(2), "prelog": 1, "exact": True}
    terms = UserTerms(signal=np.array([400, 80]), interference=np.array([[80, 0.2], [30, 2]]), **limits)
    p, q = np.meshgrid(*2 * [np.linspace(0, 1, 501)])
    total = np.log1p(20 * p / (4 * p + 0.01 * q + 0.05)) + np.log1p(8 * q / (3 * p + 0.2 * q + 0.1))
    best = p.flat[total.argmax()], q.flat[total.argmax()]
    assert 0 < best[0] < 1
    assert_allclose(weighted_mmse(terms, np.ones(2)), best, atol=0.002)


def test_fractional_power_by_hand():
    gains = np.array([[1.0, 3.0, 50.0], [16.0, 0.0, 0.0], [60.0, 40.0, 7.0], [0.01, 0.0, 0.0]])
    network = Network(np.zeros((4, 3, 1)), gains[..., None, None], 0.1, 1)
    given = Allocation([0, 1, 0, -1], [[1, 1, 0]] * 4, 2)
    power = allocate(network, lambda problem: given, power_control="fractional").power
    assert_allclose(power[:3], [0.1, 0.05, 0.02])


@pytest.mark.parametrize("stage", ["max_min", "sum_se", "fractional"])
def test_a_stage_changes_only_powers_and_starts_afresh(stage):
    plain = allocate(NETWORK, two_pilots, subarrays_per_user=1)
    staged, after_own = (
        allocate(NETWORK, lambda problem, given=given: given, power_control=stage, realizations=8)
        for given in (plain, replace(plain, power=[0, 0.01, 0.01, 0.01]))
    )
    assert_array_equal(staged.pilots, plain.pilots)
    assert_array_equal(staged.serving, plain.serving)
    assert (staged.power <= NETWORK.power).all() and (staged.power < NETWORK.power).any()
    assert_array_equal(staged.power, after_own.power)


def test_true_is_max_min():
    named, flagged = (allocate(NETWORK, power_control=value, realizations=8) for value in ("max_min", True))
    assert_array_equal(named.power, flagged.power)


def test_a_user_without_signal_does_not_stop_max_min_for_the_others():
    network = replace(NETWORK, power=NETWORK.power * [1, 1, 0, 1])
    problem = Problem(network, realizations=16, power_control=True)
    se = large_sample(problem)(solve(problem, two_pilots)).se
    assert_allclose(se, se[0] * np.array([1, 1, 0, 1]), rtol=0.01)


@pytest.mark.parametrize("strategy", [two_pilots, "max_min", "joint"])
def test_a_threshold_holds_after_sum_se(strategy):
    problem = Problem(NETWORK, realizations=16, power_control="sum_se")
    worst = problem.score(solve(problem, strategy)).min()
    admitted = solve(replace(problem, min_se=worst + 0.3), strategy)
    assert problem.score(admitted)[admitted.scheduled].min() >= worst + 0.3
