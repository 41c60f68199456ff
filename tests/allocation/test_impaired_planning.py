"""The paper's strategies plan on the true two moments, and a threshold holds on the true model."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from transcription.cases import OPERATIONS, random_network

from xlmimo import Impairments, Network, Problem, allocate, draw_network, nmse, spectral_efficiency
from xlmimo.allocation.criteria import nmse_criterion
from xlmimo.allocation.planning import allocations_by_load
from xlmimo.allocation.sequential import schedule
from xlmimo.channel.impairments import REALISTIC
from xlmimo.schemes import Scheme

PAPER = ("max_min", "max_min_fixed_point", "max_min_numerical", "exhaustive", "nmse", "cell_free_greedy")
IMPAIRMENTS = (
    Impairments(los_phase_deg=60),
    Impairments(ue_evm=0.2),
    Impairments(subarray_evm=0.2),
    REALISTIC,
)


@pytest.mark.slow
@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("strategy", [name for name in PAPER if name != "nmse"])
def test_an_uncertain_phase_is_planned_for_as_its_mean_and_covariance(strategy, operation):
    rho, changed = np.sin(2 * np.pi / 3) / (2 * np.pi / 3), []
    for seed in range(3):
        ideal = draw_network(5, seed, num_subarrays=3, antennas=2)
        spread = (1 - rho**2) * np.einsum("klm,kln->klmn", ideal.los, ideal.los.conj())
        moments = Network(rho * ideal.los, ideal.covariance + spread, ideal.power, ideal.noise_power)
        impaired = replace(ideal, impairments=Impairments(los_phase_deg=120))
        aware, expected, blind = (
            allocate(network, strategy, operation, 6, realizations=8)
            for network in (impaired, moments, ideal)
        )
        assert_array_equal(aware.pilots, expected.pilots)
        if aware.weights is not None:
            assert_allclose(aware.weights, expected.weights, atol=1e-9)
        changed.append((aware.pilots != blind.pilots).any())
    assert any(changed)


def assert_each_step_is_the_best(problem, steps, value):
    pilots = problem.nobody()
    for user, (allocation, score) in zip(problem.order, steps, strict=True):
        trials = [np.where(np.arange(len(pilots)) == user, new, pilots) for new in range(pilots.max() + 2)]
        values = [value(problem.allocation(trial))[trial >= 0].min() for trial in trials]
        pilots = allocation.pilots
        assert score == pytest.approx(max(values), rel=1e-6)
        assert values[pilots[user]] == pytest.approx(score, rel=1e-6)


@pytest.mark.parametrize("impairments", IMPAIRMENTS)
@pytest.mark.parametrize("operation", OPERATIONS)
def test_algorithms_2_and_3_follow_theorem_1_under_every_impairment(operation, impairments):
    problem = Problem(replace(random_network(0, 5, 3, 2), impairments=impairments), operation)
    steps = allocations_by_load(problem, "max_min", criterion="ergodic")
    assert_each_step_is_the_best(
        problem, steps, lambda trial: spectral_efficiency(problem.network, trial, operation, "ergodic")
    )


@pytest.mark.parametrize("impairments", IMPAIRMENTS)
def test_algorithm_1_follows_the_nmse_under_every_impairment(impairments):
    problem = Problem(replace(random_network(0, 5, 3, 2), impairments=impairments))
    steps = schedule(problem, nmse_criterion(problem))
    assert_each_step_is_the_best(problem, steps, lambda trial: -nmse(problem.network, trial))


def test_the_numerical_benchmark_knows_that_a_users_own_distortion_caps_its_sinr():
    network = Network([[[1000]]], [[[[0]]]], 1, 1, Impairments(ue_evm=0.1))
    ((_, predicted),) = allocations_by_load(Problem(network), "max_min_numerical")
    assert predicted == pytest.approx(0.9 * np.log2(1 / 0.1**2), rel=1e-4)


@pytest.mark.parametrize("strategy", PAPER)
@pytest.mark.parametrize("change", [{"impairments": REALISTIC}, {"receiver": {"combiner": "mr"}}])
def test_a_threshold_is_checked_on_the_true_model_and_receiver(strategy, change):
    ideal, receiver = draw_network(4, 1, num_subarrays=4, antennas=2), change.get("receiver", {})
    network = replace(ideal, impairments=change.get("impairments", Impairments()))
    problem = Problem(network, Scheme("centralized", **receiver), realizations=16)
    lowest = min(
        problem.score(step)[step.scheduled].min() for step, _ in allocations_by_load(problem, strategy)
    )
    for min_se in (lowest, 1.0001 * lowest):
        allocation = allocate(network, strategy, min_se=min_se, receiver=receiver, realizations=16)
        assert allocation.scheduled.all() == (min_se == lowest)


def test_the_score_is_that_of_the_true_model():
    network = replace(draw_network(6, 1, num_subarrays=4, antennas=4), impairments=REALISTIC)
    allocation = allocate(network, "one_pilot")
    true = spectral_efficiency(network, allocation, "centralized", realizations=1000)
    assert_allclose(Problem(network, realizations=1000).score(allocation), true, atol=0.1)
    assert true.min() < 0.7 * Problem(replace(network, impairments=Impairments())).score(allocation).min()
