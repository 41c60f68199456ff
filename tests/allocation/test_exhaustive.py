"""Exhaustive search over pilot groupings."""

import numpy as np
import pytest
from transcription import algorithms
from transcription.cases import OPERATIONS, as_lists, random_network, random_serving
from transcription.draws import white_vectors
from transcription.system import System

from xlmimo import InputError, allocate
from xlmimo.allocation.partitions import partitions
from xlmimo.allocation.planning import allocations_by_load
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.strategies.exhaustive import MAX_USERS
from xlmimo.streams import Stream


def test_every_grouping_comes_once():
    assert [tuple(labels) for labels in partitions(5)] == algorithms.groupings(5)
    assert [len(partitions(count)) for count in range(1, 9)] == [
        1,
        2,
        5,
        15,
        52,
        203,
        877,
        4140,
    ]  # Bell numbers


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("tau_c", [3, 8, 100])
def test_it_finds_the_best_grouping(tau_c, operation):
    network, serving = random_network(tau_c, 4, 2, 3), random_serving(np.random.default_rng(tau_c), 4, 2)
    whites = white_vectors(network, 4, 3, 1, Stream.CHOOSING)
    rank = np.argsort(np.argsort(-network.gain.mean(axis=1)))

    def min_se(pilots):
        system = System(network, pilots, max(pilots) + 1)
        return algorithms.numerical_min_se(system, as_lists(serving), operation, tau_c, whites)

    expected = max(([labels[place] for place in rank] for labels in algorithms.groupings(4)), key=min_se)
    allocation = allocate(network, "exhaustive", operation, tau_c, seed=1, serving=serving, realizations=3)
    assert allocation.pilots.tolist() == expected


@pytest.mark.slow
@pytest.mark.parametrize("operation", OPERATIONS)
def test_it_never_scores_below_the_sequential_search(operation):
    gains = []
    for seed in range(6):
        problem = Problem(random_network(seed, 5, 2, 3), operation, 6, np.ones((5, 2), dtype=bool), seed, 8)
        steps = zip(
            allocations_by_load(problem, "exhaustive"),
            allocations_by_load(problem, "max_min_numerical"),
            strict=True,
        )
        gains += [best - sequential for (_, best), (_, sequential) in steps]
    assert min(gains) >= 0
    assert max(gains) > 0


def test_it_refuses_too_many_users_and_states_the_limit():
    with pytest.raises(InputError, match=f"at most {MAX_USERS} UEs"):
        allocate(random_network(0, MAX_USERS + 1, 1, 1), "exhaustive")
