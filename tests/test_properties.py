"""What must hold for every network, checked on seeded ones."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from transcription.cases import METHODS, OPERATIONS, random_allocation, random_network
from transcription.draws import from_batches

from xlmimo import Allocation, Network, allocate, draw_network, nmse, spectral_efficiency
from xlmimo.channel.network import subset

pytestmark = pytest.mark.filterwarnings("ignore:the asymptotic SINR is 0", "ignore:the fixed point misses")

PAPER_STRATEGIES = ("max_min", "max_min_numerical", "nmse", "random", "cell_free_greedy", "exhaustive")


def case(seed):
    """Odd seeds come from the channel model. The load runs from light to several UEs per antenna."""
    users, antennas = [(4, 9), (6, 4), (9, 2)][seed % 3]
    if seed % 2:
        network = draw_network(users, seed, num_subarrays=4, antennas=antennas)
    else:
        network = random_network(seed, users, 4, antennas)
    return network, random_allocation(seed, network)


def every_result(network, allocation):
    """(9, K): the SE by each operation and method, and the NMSE."""
    se = [
        spectral_efficiency(network, allocation, operation, method, realizations=10)
        for operation in OPERATIONS
        for method in METHODS
    ]
    return np.array([*se, nmse(network, allocation)])


def in_other_units(network, power, gain):
    """Powers times `power` and channel gains times `gain`, at the same SNR."""
    noise = network.noise_power * power * gain
    return Network(network.los * gain**0.5, network.covariance * gain, network.power * power, noise)


UNITS = [(1e3, 1), (1e-9, 1), (1, 4e12), (1e-20, 1e-20)]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_results_do_not_depend_on_the_units(seed):
    network, allocation = case(seed)
    expected = every_result(network, allocation)
    for power, gain in UNITS:
        scaled = in_other_units(network, power, gain), replace(allocation, power=allocation.power * power)
        assert_allclose(every_result(*scaled), expected, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_results_do_not_depend_on_the_order_of_users(seed):
    network, allocation = case(seed)
    order = np.random.default_rng(seed).permutation(network.num_users)
    shuffled = Allocation(
        allocation.pilots[order], allocation.serving[order], allocation.pilot_length, allocation.power[order]
    )
    expected = every_result(network, allocation)[:, order]
    assert_allclose(every_result(subset(network, order), shuffled), expected, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("strategy", PAPER_STRATEGIES)
def test_decisions_do_not_depend_on_the_units_or_the_order_of_users(strategy, operation):
    def decide(network):
        allocation = allocate(network, strategy, operation, subarrays_per_user=2, realizations=8)
        return np.column_stack([allocation.pilots, allocation.serving])

    for seed in (0, 3):
        network, _ = case(seed)
        expected = decide(network)
        for power, gain in UNITS:
            assert np.array_equal(decide(in_other_units(network, power, gain)), expected)
        if strategy != "cell_free_greedy":  # it takes the UEs in index order
            order = np.array([2, 0, 3, 1])
            assert np.array_equal(decide(subset(network, order)), expected[order])


@pytest.mark.parametrize("seed", range(6))
def test_an_unscheduled_user_changes_nothing(seed):
    network, allocation = case(seed)
    users = np.flatnonzero(allocation.scheduled)
    fewer = Allocation(
        allocation.pilots[users], allocation.serving[users], allocation.pilot_length, allocation.power[users]
    )
    results = every_result(network, allocation)
    assert_allclose(results[:, users], every_result(subset(network, users), fewer), rtol=1e-9)
    assert results[:-1, ~allocation.scheduled].tolist() == [[0]] * 8


@pytest.mark.parametrize("seed", range(6))
def test_centralized_is_at_least_distributed_in_every_realization(seed):
    network, allocation = case(seed)
    serving = allocation.serving[allocation.scheduled]

    def margins(batch):
        local = batch.local(serving)
        fused = [local.fused(weights) for weights in (local.sinr, 1.0 * serving)]
        return batch.centralized(serving) / np.maximum(*fused)

    assert from_batches(network, allocation, 50, seed, margins).min() > 1 - 1e-8


@pytest.mark.parametrize("seed", range(6))
def test_with_one_serving_subarray_operation_and_weights_do_not_matter(seed):
    network, allocation = case(seed)
    allocation = replace(allocation, serving=np.eye(4)[np.arange(network.num_users) % 4])
    for method in METHODS:
        centralized = spectral_efficiency(network, allocation, "centralized", method, realizations=10)
        for weights in ("sinr", "lsf", "equal"):
            se = spectral_efficiency(
                network, allocation, "distributed", method, realizations=10, weights=weights
            )
            assert_allclose(se, centralized, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_more_subarrays_never_lower_the_centralized_sinr(seed):
    network, allocation = case(seed)
    rank = np.random.default_rng(seed).permuted(
        np.tile(np.arange(4), (allocation.scheduled.sum(), 1)), axis=1
    )

    def growing(batch):
        return np.stack([batch.centralized(rank < count) for count in range(1, 5)], axis=-1)

    sinr = from_batches(network, allocation, 50, seed, growing)
    assert (sinr[..., 1:] > sinr[..., :-1] * (1 - 1e-8)).all()


@pytest.mark.parametrize("operation", OPERATIONS)
def test_with_every_subarray_serving_selection_does_not_matter(operation):
    network, allocation = case(1)
    settings = network, replace(allocation, serving=np.ones((6, 4))), operation, "monte_carlo", 10, 10
    assert_allclose(
        spectral_efficiency(*settings, selection="sinr"), spectral_efficiency(*settings), rtol=1e-9
    )


def test_the_seed_fixes_the_fading_and_more_realizations_extend_fewer():
    network, allocation = case(0)

    def sinr(realizations, seed):
        return from_batches(network, allocation, realizations, seed, lambda batch: batch.local().sinr)

    assert_allclose(sinr(21, seed=1)[:5], sinr(5, seed=1), rtol=1e-12)
    assert not np.isclose(sinr(5, seed=2), sinr(5, seed=1), rtol=1e-9, atol=0).any()


def test_two_allocations_see_the_same_fading_on_the_pilots_that_both_use():
    network = random_network(0, 3, 2, 3)
    silent = replace(network, power=network.power * [1, 1, 0])

    def se(pilots):
        return spectral_efficiency(silent, Allocation(pilots, np.ones((3, 2)), 4), realizations=10)

    assert_allclose(se([1, 3, 0]), se([1, 3, 2]), rtol=1e-12)
    assert_allclose(se([1, 3, 0]), se([1, 3, -1]), rtol=1e-12)
