"""The baselines that go by large-scale gains, and the choice of a pilot length."""

import itertools
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from transcription.cases import random_network

from xlmimo import Impairments, Network, Problem, allocate, draw_cell_free, draw_network
from xlmimo.allocation.contamination import contamination
from xlmimo.allocation.pilot_length import best_length
from xlmimo.allocation.planning import solve
from xlmimo.schemes import Scheme

BY_GAINS = ("greedy_reassignment", "graph_colouring", "hungarian", "tabu")


def clusters(places):
    """Each UE is next to one of four far-apart subarrays."""
    gain = np.where(np.eye(4)[places], 100.0, 0.01) * np.linspace(1, 1.5, len(places))[:, None]
    return Network(np.zeros((len(places), 4, 2)), gain[..., None, None] * np.eye(2), 1, 1)


def test_one_pilot_and_orthogonal_pilots():
    network = random_network(0, 5, 2, 2)
    shared, own = allocate(network, "one_pilot"), allocate(network, "orthogonal")
    assert (shared.pilots.tolist(), shared.pilot_length) == ([0] * 5, 1)
    assert (sorted(own.pilots), own.pilot_length) == ([0, 1, 2, 3, 4], 5)


@pytest.mark.parametrize("phase", [0, 180])
def test_contamination_counts_a_los_path_only_if_its_phase_is_unknown(phase):
    network = replace(random_network(1, 3, 3, 2), impairments=Impairments(los_phase_deg=phase))
    problem = Problem(network, serving=[[1, 0, 0], [0, 1, 1], [1, 1, 1]])
    los = (np.abs(network.los) ** 2).sum(axis=2) * network.power[:, None]
    scattered = np.einsum("klmm->kl", network.covariance).real * network.power[:, None]
    for k, i in np.ndindex(3, 3):
        own, other = (
            (scattered + los)[k, problem.serving[k]],
            (scattered + los * bool(phase))[i, problem.serving[k]],
        )
        assert_allclose(
            contamination(problem)[k, i], (own * other / (own + other)).sum() / own.sum() * (i != k)
        )


def test_tabu_search_finds_the_least_contamination_where_colouring_does_not():
    every = np.array(list(itertools.product(range(3), repeat=8)))
    missed = 0
    for seed in range(6):
        problem = Problem(draw_cell_free(8, seed, num_subarrays=6, antennas=1, area_side_m=300))
        found = [solve(problem, name, pilot_length=3).pilots for name in ("tabu", "graph_colouring")]
        pilots = np.vstack([*found, every])
        total = ((pilots[:, :, None] == pilots[:, None]) * contamination(problem)).sum(axis=(1, 2))
        assert total[0] == pytest.approx(total.min())
        missed += total[1] > 1.01 * total.min()
    assert missed


def test_informed_baselines_beat_random_pilots_where_single_antennas_serve_everyone():
    scheme = Scheme("distributed", combiner="mr", weights="lsfd", method="closed_form")
    worst = {name: [] for name in ("random", *BY_GAINS)}
    for seed in range(8):
        network = draw_cell_free(16, seed, num_subarrays=30, antennas=1, area_side_m=550)
        problem = Problem(network, scheme, 200, np.ones((16, 30)), seed)
        for name, minima in worst.items():
            minima.append(problem.score(solve(problem, name, pilot_length=4)).min())
    for name in BY_GAINS:
        assert np.mean(worst[name]) > 1.1 * np.mean(worst["random"])


@pytest.mark.parametrize("strategy", BY_GAINS)
@pytest.mark.parametrize("seed", range(4))
def test_neighbours_get_different_pilots(strategy, seed):
    places = np.random.default_rng(seed).permutation(np.arange(12) % 4)
    allocation = allocate(clusters(places), strategy, subarrays_per_user=1, seed=seed, pilot_length=3)
    assert len(set(zip(places, allocation.pilots, strict=True))) == 12


@pytest.mark.parametrize("seed", range(3))
def test_greedy_reassignment_ends_with_the_weakest_user_on_its_least_contaminated_pilot(seed):
    problem = Problem(draw_network(10, seed, num_subarrays=4, antennas=2), seed=seed)
    allocation = solve(problem, "greedy_reassignment", pilot_length=3)
    weakest = replace(problem, realizations=16).score(allocation).argmin()
    heard = [contamination(problem)[weakest, allocation.pilots == pilot].sum() for pilot in range(3)]
    assert allocation.pilots[weakest] == np.argmin(heard)


@pytest.mark.parametrize("strategy", [*BY_GAINS, "random", "cell_free_greedy"])
def test_the_best_of_a_few_lengths_is_the_one_that_scores_highest(strategy):
    problem = Problem(random_network(2, 6, 3, 2), "distributed", 8, realizations=8)
    worst = [problem.score(solve(problem, strategy, pilot_length=n)).min() for n in range(1, 8)]
    assert solve(problem, strategy, pilot_length="best").pilot_length == 1 + np.argmax(worst)


@pytest.mark.parametrize(
    ("load", "peak"), [(40, 1), (40, 3), (40, 11), (40, 25), (40, 45), (4, 20), (300, 199)]
)
def test_of_many_lengths_few_are_tried_and_the_peak_is_nearly_met(load, peak):
    merit = cache(lambda length: -abs(math.log(length / peak)))
    assert best_length(merit, load, 199) == pytest.approx(peak, rel=0.12)
    assert merit.cache_info().currsize <= 12


def test_the_length_is_chosen_for_the_power_control_in_use():
    # At full power the near UE drowns the far one's pilot. Once it is turned down, one pilot is enough.
    covariance = np.array([1e4, 10])[:, None, None, None] * np.array(
        [[[[1, 0], [0, 0.1]]], [[[0.1, 0], [0, 1]]]]
    )
    network = Network(np.zeros((2, 1, 2)), covariance, 1, 1)
    lengths = [
        allocate(network, "graph_colouring", "centralized", 3, power_control=on).pilot_length
        for on in (False, True)
    ]
    assert lengths == [2, 1]


def test_the_rules_for_a_length():
    network = random_network(0, 5, 2, 2)
    lengths = [
        allocate(network, "random", pilot_length=rule).pilot_length for rule in (None, "half", "users")
    ]
    assert lengths == [3, 3, 5]
