"""Algorithms 1 to 3 and Max-Min SE (Num) take the decisions of their transcriptions."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from transcription import algorithms
from transcription.cases import OPERATIONS, as_lists, random_network, random_serving
from transcription.detection import best
from transcription.draws import white_vectors
from transcription.system import link_gain

from xlmimo import Network, allocate, draw_network
from xlmimo.allocation.criteria import nmse_criterion
from xlmimo.allocation.planning import allocations_by_load
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.sequential import schedule
from xlmimo.streams import Stream

MAX_MIN = {"centralized": algorithms.algorithm_2, "distributed": algorithms.algorithm_3}


def varied_case(seed, most_users=11):
    """A network, serving sets of unequal sizes and a coherence length; from pure scattering to strong LoS."""
    rng = np.random.default_rng(seed)
    users, subarrays, antennas = (int(n) for n in rng.integers((3, 1, 2), (most_users + 1, 4, 7)))
    if seed % 3 == 0:
        drop = draw_network(
            users,
            seed,
            num_subarrays=subarrays,
            antennas=antennas,
            subarray_spacing_m=30,
            correlated=seed % 2 == 0,
        )
        network = Network(drop.los, drop.covariance, rng.uniform(0.02, 0.2, users), drop.noise_power)
    else:
        options = {
            "snr_db": rng.uniform(0, 40),
            "los_share": rng.choice([0, 0.5, 1]),
            "rank": rng.choice([1, 8]),
        }
        network = random_network(seed, users, subarrays, antennas, **options)
    return network, random_serving(rng, users, subarrays), int(rng.choice([3, 10, 200]))


def nmse_steps(problem):
    return schedule(problem, nmse_criterion(problem))


def assert_same_steps(problem, strategy, outcome, **options):
    steps = list(
        nmse_steps(problem) if strategy == "nmse" else allocations_by_load(problem, strategy, **options)
    )
    assert [allocation.pilots.tolist() for allocation, _ in steps] == [
        pilots for pilots, _ in outcome.history
    ]
    assert_allclose([score for _, score in steps], [score for _, score in outcome.history], rtol=1e-7)


def assert_same_allocation(allocation, outcome, serving):
    assert allocation.pilots.tolist() == outcome.pilots
    assert allocation.pilot_length == outcome.pilot_length
    assert np.array_equal(allocation.serving, serving & allocation.scheduled[:, None])
    for k, mu in outcome.weights.items():
        if not any(mu.values()):  # the printed weights are 0 / 0
            mu = dict.fromkeys(mu, 1 / len(mu))
        assert_allclose(allocation.weights[k], [mu.get(sa, 0) for sa in range(serving.shape[1])], atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("seed", range(40))
def test_ergodic_criterion_skips_no_user_that_matters(seed, operation):
    network, serving, tau_c = varied_case(seed)
    outcome = MAX_MIN[operation](network, as_lists(serving), tau_c, u_switch=0)
    assert_same_steps(Problem(network, operation, tau_c, serving), "max_min", outcome, criterion="ergodic")


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize(
    ("seed", "u_switch"), [(40, 1), (41, 2), (42, 2.5), (43, 3), (44, 4), (45, 99), (46, 0)]
)
def test_algorithms_2_and_3(seed, u_switch, operation):
    network, serving, tau_c = varied_case(seed)
    outcome = MAX_MIN[operation](network, as_lists(serving), tau_c, u_switch)
    assert_same_steps(Problem(network, operation, tau_c, serving), "max_min", outcome, u_switch=u_switch)
    allocation = allocate(network, "max_min", operation, tau_c, serving=serving, u_switch=u_switch)
    assert_same_allocation(allocation, outcome, serving)
    assert (allocation.weights is None) == (operation == "centralized")


@pytest.mark.parametrize("operation", OPERATIONS)
def test_a_switch_to_the_ergodic_form_after_many_users(operation):
    network, serving = random_network(0, 19, 2, 3), np.ones((19, 2), dtype=bool)
    outcome = MAX_MIN[operation](network, as_lists(serving), 4, u_switch=17)
    assert_same_steps(Problem(network, operation, 4, serving), "max_min", outcome, u_switch=17)


@pytest.mark.parametrize(
    ("correlated", "operation", "u_switch"),
    [
        (True, "centralized", 0),
        (True, "distributed", 0),
        (False, "centralized", 4),
        (False, "distributed", 2),
    ],
)
def test_defaults_are_lsf_selection_and_the_pilot_reuse_row_of_the_table(correlated, operation, u_switch):
    network = draw_network(6, seed=1, num_subarrays=4, antennas=8, correlated=correlated)
    D = [best([link_gain(network, k, sa) for sa in range(4)], 2) for k in range(6)]
    serving = np.array([[sa in sas for sa in range(4)] for sas in D])
    outcome = MAX_MIN[operation](network, D, 10, u_switch)
    assert_same_steps(Problem(network, operation, 10, serving), "max_min", outcome)
    assert_same_allocation(allocate(network, operation=operation, subarrays_per_user=2), outcome, serving)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_the_asymptotic_criterion_never_switches(operation):
    network, serving = random_network(1, 5, 3, 8), random_serving(np.random.default_rng(1), 5, 3)
    allocation = allocate(network, operation=operation, serving=serving, criterion="asymptotic")
    assert_same_allocation(allocation, MAX_MIN[operation](network, as_lists(serving), 10, math.inf), serving)


def thresholds_around(scores):
    """One threshold between each two distinct scores, and one beyond each end."""
    levels = np.unique(np.round(scores, 6))
    return [levels[0] / 2, *(levels[1:] + levels[:-1]) / 2, levels[-1] * 2]


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("seed", [50, 51, 52])
def test_se_threshold(seed, operation):
    network, serving, tau_c = varied_case(seed, most_users=6)
    settings = network, as_lists(serving), tau_c, 2
    for min_se in thresholds_around([score for _, score in MAX_MIN[operation](*settings).history]):
        allocation = allocate(
            network, "max_min", operation, tau_c, min_se=min_se, serving=serving, u_switch=2
        )
        assert_same_allocation(allocation, MAX_MIN[operation](*settings, min_se), serving)


def test_a_threshold_met_with_equality_is_met():
    network, serving = random_network(2, 5, 2, 3), np.ones((5, 2), dtype=bool)
    problem = Problem(network, "centralized", 10, serving)
    lowest_se = min(score for _, score in allocations_by_load(problem, "max_min"))
    assert allocate(network, min_se=lowest_se).scheduled.all()
    assert not allocate(network, min_se=np.nextafter(lowest_se, np.inf)).scheduled.all()
    highest_nmse = -min(score for _, score in nmse_steps(problem))
    assert allocate(network, "nmse", max_nmse=highest_nmse).scheduled.all()
    assert not allocate(network, "nmse", max_nmse=np.nextafter(highest_nmse, 0)).scheduled.all()
    assert allocate(network, coherence_length=1, min_se=0).scheduled.all()


@pytest.mark.parametrize("seed", range(60, 72))
def test_algorithm_1(seed):
    network, serving, _ = varied_case(seed, most_users=7)
    D = as_lists(serving)
    outcome = algorithms.algorithm_1(network, D)
    assert_same_steps(Problem(network, "centralized", 10, serving), "nmse", outcome)
    for max_nmse in thresholds_around([-score for _, score in outcome.history]):
        allocation = allocate(network, "nmse", serving=serving, max_nmse=max_nmse)
        assert_same_allocation(allocation, algorithms.algorithm_1(network, D, max_nmse), serving)


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("seed", range(80, 84))
def test_numerical_benchmark(seed, operation):
    network, serving, tau_c = varied_case(seed, most_users=6)
    whites = white_vectors(network, network.num_users, 3, seed, Stream.CHOOSING)
    settings = network, as_lists(serving), operation, tau_c, whites
    outcome = algorithms.numerical(*settings)
    assert_same_steps(Problem(network, operation, tau_c, serving, seed, 3), "max_min_numerical", outcome)
    min_se = thresholds_around([score for _, score in outcome.history])[1]
    allocation = allocate(
        network, "max_min_numerical", operation, tau_c, None, min_se, seed, serving=serving, realizations=3
    )
    assert_same_allocation(allocation, algorithms.numerical(*settings, min_se), serving)


def test_strategies_choose_on_other_fading_than_they_are_scored_on():
    network = random_network(0, 1, 2, 3)
    choosing, scoring = (
        white_vectors(network, 3, 16, 0, stream) for stream in (Stream.CHOOSING, Stream.SCORING)
    )
    assert len(np.unique([choosing, scoring])) == 2 * choosing.size
