"""The Monte Carlo SINR against the transcription, realization by realization on the same draws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from transcription.cases import OPERATIONS, as_lists, random_allocation, random_network
from transcription.detection import Realization, best, fusion_weights, g, proposition_1
from transcription.draws import from_batches, white_vectors
from transcription.system import System, link_gain

from xlmimo import Allocation, Network, spectral_efficiency
from xlmimo.schemes import Scheme

# (K, L, M). Few UEs per antenna take the user domain and many the antenna domain; most sizes are odd, so
# that every unrolled loop has a remainder.
SIZES = [(1, 1, 1), (2, 3, 1), (3, 2, 5), (5, 3, 4), (6, 4, 7), (10, 2, 9), (9, 3, 2), (14, 3, 3), (18, 2, 5)]


def with_strong_user(network, allocation):
    """One LoS path at 95 dB, which calls for the square-root route."""
    los, user = network.los.copy(), allocation.scheduled.argmax()
    los[user] = np.sqrt(10**9.5 * network.noise_power / allocation.power[user] / network.num_antennas)
    return Network(los, network.covariance, network.power, network.noise_power)


def blocks_of(network, allocation, realizations, seed):
    system = System.of(network, allocation)
    whites = white_vectors(network, allocation.pilot_length, realizations, seed)
    return system.users, [Realization(system, white) for white in whites]


@pytest.mark.slow
@pytest.mark.parametrize("strong", [False, True], ids=["moderate", "strong"])
@pytest.mark.parametrize("size", SIZES, ids=str)
def test_every_realization_has_the_papers_sinr(size, strong):
    network = random_network(sum(size), *size)
    allocation = random_allocation(sum(size), network)
    network = with_strong_user(network, allocation) if strong else network
    users, blocks = blocks_of(network, allocation, 11, seed=3)
    serving, D = allocation.serving[users], as_lists(allocation.serving)
    mu = np.random.default_rng(0).random(allocation.serving.shape) * allocation.serving

    def check(question, expected):
        fast = from_batches(network, allocation, len(blocks), 3, question)
        slow = [[expected(block, k) for k in users] for block in blocks]
        # At 95 dB the transcription's own doubles lose digits; test_extended_precision.py is the judge there.
        assert_allclose(fast, slow, rtol=1e-5 if strong else 1e-9)

    def local(block, k):
        return np.array([block.local(k, sa) for sa in range(network.num_subarrays)])

    check(lambda batch: batch.centralized(serving), lambda block, k: block.centralized(k, D[k]))
    check(lambda batch: batch.local().sinr, local)
    check(lambda batch: batch.local(serving).sinr, lambda block, k: local(block, k) * allocation.serving[k])
    check(
        lambda batch: batch.local(serving).fused(mu[users]),
        lambda block, k: block.fused(k, fusion_weights(mu[k], D[k])),
    )


def transcribed_sinr(network, block, k, sas, operation, weights, selection, fusion):
    everywhere = range(network.num_subarrays)
    local = [block.local(k, sa) for sa in everywhere]
    sas = best(local, len(sas)) if selection == "sinr" else sas
    if operation == "centralized":
        return block.centralized(k, sas)
    scores = {
        "sinr": local,
        "lsf": [link_gain(network, k, sa) for sa in everywhere],
        "equal": [1] * len(local),
    }
    mu = fusion_weights(scores[weights] if isinstance(weights, str) else weights[k], sas)
    return block.fused(k, mu) if fusion == "exact" else proposition_1(local, mu)


RECEIVERS = [("centralized", "sinr", "exact")] + [
    ("distributed", weights, fusion)
    for weights in ("sinr", "lsf", "equal", "given")
    for fusion in ("exact", "approximate")
]


@pytest.mark.parametrize("selection", ["allocation", "sinr"])
@pytest.mark.parametrize(("operation", "weights", "fusion"), RECEIVERS)
@pytest.mark.parametrize("size", [(5, 4, 5), (9, 3, 2)], ids=str)
def test_se_under_every_selection_and_weighting(size, operation, weights, fusion, selection):
    network = random_network(1, *size)
    allocation = random_allocation(1, network)
    if weights == "given":
        weights = np.random.default_rng(2).random(size[:2])
    options = {"weights": weights, "selection": selection, "fusion": fusion}
    users, blocks = blocks_of(network, allocation, 3, seed=5)
    D, expected = as_lists(allocation.serving), np.zeros(size[0])
    for k in users:
        sinr = [transcribed_sinr(network, block, k, D[k], operation, **options) for block in blocks]
        expected[k] = np.mean([g(value, allocation.pilot_length, 20) for value in sinr])
    se = spectral_efficiency(network, allocation, operation, "monte_carlo", 20, 3, 5, **options)
    assert_allclose(se, expected, rtol=1e-9)


def test_sinr_based_selection_beside_a_very_strong_user():
    network = random_network(4, 5, 4, 3)
    allocation = random_allocation(4, network)
    network = with_strong_user(network, allocation)
    users, blocks = blocks_of(network, allocation, 9, seed=0)
    se = spectral_efficiency(network, allocation, "centralized", realizations=9, selection="sinr")
    for k in users:
        sas = as_lists(allocation.serving)[k]
        sinr = [
            transcribed_sinr(network, block, k, sas, "centralized", None, "sinr", None) for block in blocks
        ]
        assert se[k] == pytest.approx(np.mean([g(x, allocation.pilot_length, 10) for x in sinr]), rel=1e-6)


@pytest.mark.parametrize("size", [(5, 3, 4), (11, 3, 2)], ids=str)
def test_several_serving_sets_can_be_tried_for_one_user(size):
    network = random_network(6, *size)
    allocation = random_allocation(6, network)
    users, blocks = blocks_of(network, allocation, 3, seed=1)
    rows = np.array([2, 0, 2, 2, 1])
    sets = np.array([[1, 0, 1], [1, 0, 1], [0, 1, 0], [1, 1, 1], [0, 0, 0]], dtype=bool)
    trials = [(users[row], sas) for row, sas in zip(rows, as_lists(sets), strict=True)]
    joint = from_batches(network, allocation, 3, 1, lambda batch: batch.centralized(sets, rows))
    assert_allclose(joint, [[block.centralized(*trial) for trial in trials] for block in blocks], rtol=1e-9)
    fused = from_batches(network, allocation, 3, 1, lambda batch: batch.local().fused(1.0 * sets, rows))
    expected = [[block.fused(k, dict.fromkeys(sas, 1)) for k, sas in trials] for block in blocks]
    assert_allclose(fused, expected, rtol=1e-9)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_mean_and_standard_error(operation):
    network = random_network(7, 3, 2, 3)
    allocation = random_allocation(7, network)
    users, blocks = blocks_of(network, allocation, 13, seed=2)
    D = as_lists(allocation.serving)
    samples = [
        [g(getattr(block, operation)(k, D[k]), allocation.pilot_length, 12) for k in users]
        for block in blocks
    ]
    mean, error = Scheme(operation).sample(network, allocation, 12, 13, 2)
    assert_allclose(mean, np.mean(samples, axis=0), rtol=1e-9)
    assert_allclose(error, np.std(samples, axis=0, ddof=1) / np.sqrt(13), rtol=1e-7)


def test_a_long_run_continues_the_same_draws_across_batches():
    network = random_network(8, 12, 8, 12)
    allocation = Allocation(np.arange(12) % 5, np.ones((12, 8)), 5)
    sizes = []

    def question(batch):
        sinr = batch.local().sinr
        sizes.append(len(sinr))
        return sinr

    fast = from_batches(network, allocation, 1003, 4, question)
    assert len(sizes) > 1 and sum(sizes) == 1003
    system, whites = System.of(network, allocation), white_vectors(network, 5, 1003, 4)
    for index in (0, sizes[0] - 1, sizes[0], 1002):
        block = Realization(system, whites[index])
        assert_allclose(fast[index, :, 7], [block.local(k, 7) for k in range(12)], rtol=1e-9)
    se = spectral_efficiency(network, allocation, realizations=1003, seed=4, fusion="approximate")
    assert_allclose(se, 0.5 * np.log2(1 + fast.sum(axis=2)).mean(axis=0), rtol=1e-10)
