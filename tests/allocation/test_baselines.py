"""Random pilots, the greedy benchmark and subarray selection."""

import numpy as np
import pytest
from scipy.stats import chisquare
from transcription import algorithms
from transcription.cases import as_lists, random_network
from transcription.detection import best
from transcription.system import link_gain

from xlmimo import Network, allocate, select_subarrays
from xlmimo.allocation.planning import allocations_by_load
from xlmimo.allocation.problem import Problem
from xlmimo.streams import Stream


@pytest.mark.parametrize("pilot_length", [1, 3, None, 12])
@pytest.mark.parametrize("seed", range(4))
def test_greedy_benchmark(seed, pilot_length):
    network = random_network(seed, 9, 5, 2)
    allocation = allocate(network, "cell_free_greedy", pilot_length=pilot_length)
    pilots, serving = algorithms.greedy(network, pilot_length or 5)
    assert allocation.pilots.tolist() == pilots
    assert np.array_equal(allocation.serving, serving)
    assert allocation.pilot_length == (pilot_length or 5)


def test_greedy_benchmark_counts_only_scattered_power_as_contamination():
    # UE 0 is the stronger in total, and UE 1 in scattered power.
    network = Network([[[10]], [[0]], [[1]]], [[[[1]]], [[[2]]], [[[1]]]], 1, 1)
    assert allocate(network, "cell_free_greedy", pilot_length=2).pilots.tolist() == [0, 1, 0]


def test_random_pilots_are_uniform_and_independent():
    network = random_network(0, 5, 1, 1)
    allocations = [allocate(network, "random", seed=seed) for seed in range(450)]
    assert {allocation.pilot_length for allocation in allocations} == {3}
    pilots = np.array([allocation.pilots for allocation in allocations])
    assert chisquare(np.bincount(3 * pilots[:, 0] + pilots[:, 4], minlength=9)).pvalue > 1e-3
    assert allocate(network, "random", pilot_length=7).pilot_length == 7


@pytest.mark.parametrize("strategy", ["random", "cell_free_greedy", "nmse"])
def test_strategies_without_an_se_model_stop_by_sampled_se(strategy):
    network = random_network(3, 6, 2, 4)
    strongest_first = np.argsort(-network.gain.mean(axis=1))
    problem = Problem(network, "centralized", 10, np.ones((6, 2), dtype=bool))
    steps = [allocation for allocation, _ in allocations_by_load(problem, strategy)]
    worst = []
    for load, allocation in enumerate(steps, 1):
        assert set(np.flatnonzero(allocation.scheduled)) == set(strongest_first[:load])
        se, _ = problem.scheme.sample(network, allocation, 10, 64, 0, Stream.CHOOSING)
        worst.append(se[allocation.scheduled].min())
    min_se = np.median(worst)
    first_below = np.argmax(worst < min_se)
    assert (
        allocate(network, strategy, min_se=min_se).pilots.tolist() == steps[first_below - 1].pilots.tolist()
    )


def test_lsf_selection_with_a_count_per_user():
    network, counts = random_network(0, 4, 6, 3), [1, 6, 2, 4]
    expected = [best([link_gain(network, k, sa) for sa in range(6)], counts[k]) for k in range(4)]
    assert as_lists(select_subarrays(network, counts)) == expected
    for strategy in ("max_min", "max_min_numerical", "nmse", "random", "exhaustive"):
        assert as_lists(allocate(network, strategy, subarrays_per_user=np.array(counts)).serving) == expected


def test_random_selection_is_uniform_and_seeded():
    network = random_network(0, 600, 4, 1)
    serving = select_subarrays(network, 2, "random", seed=1)
    sets, counts = np.unique(serving, axis=0, return_counts=True)
    assert sets.sum(axis=1).tolist() == [2] * 6
    assert chisquare(counts).pvalue > 1e-3
    assert np.array_equal(serving, select_subarrays(network, 2, "random", seed=1))
    assert not np.array_equal(serving, select_subarrays(network, 2, "random", seed=2))
