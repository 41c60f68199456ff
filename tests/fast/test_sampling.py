"""The random samples, and what must not depend on how they are batched or solved."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from transcription.cases import complex_normal, random_allocation, random_network
from transcription.draws import from_batches

from xlmimo.fast import draws, mmse
from xlmimo.fast.kernels.gaussian import box_muller
from xlmimo.streams import Stream, generator


def test_the_series_match_numpys_functions():
    edges = [0, 1, 2**30, 2**31 - 1, 2**31, 2**31 + 1, 2**32 - 1]
    extremes = np.array([high << 32 | low for high in edges for low in edges], dtype=np.uint64)
    words = np.concatenate([extremes, np.random.SFC64(0).random_raw(100_003)])
    samples = np.empty(2 * len(words))
    box_muller(words[None], 0, samples[None, None])
    radial, angular = ((half.astype(np.uint32).view(np.int32) + 0.5) / 2**32 for half in (words >> 32, words))
    expected = np.sqrt(-np.log(radial + 0.5)) * np.exp(2j * np.pi * angular)
    assert_allclose(samples.view(complex), expected, rtol=1e-10)


def test_the_samples_are_white_and_gaussian():
    sources = [generator(0, Stream.SCORING, pilot) for pilot in range(2)]
    white = draws.draw_white(sources, 80_000, 2, 2)
    by_block = white.reshape(10_000, -1) * np.sqrt(2)
    assert stats.kstest(by_block.ravel(), "norm").pvalue > 1e-3
    # The squares too, because the two samples of one word must be independent and not just uncorrelated.
    for values in by_block, by_block**2:
        assert np.abs(np.corrcoef(values.T) - np.eye(values.shape[1])).max() < 5 / np.sqrt(len(values))


def test_batches_do_not_change_the_realizations(monkeypatch):
    network = random_network(0, 5, 3, 3)
    allocation = random_allocation(0, network)

    def sinr(realizations):
        return from_batches(network, allocation, realizations, 0, lambda batch: batch.local().sinr)

    in_one_batch = sinr(43)
    monkeypatch.setattr(draws, "_BATCH_BYTES", 1)
    assert np.array_equal(sinr(43), in_one_batch)
    assert np.array_equal(sinr(11), in_one_batch[:11])


@pytest.mark.parametrize("seed", range(4))
def test_gram_matrices_are_used_only_where_they_keep_six_digits(seed, monkeypatch):
    """Clusters of nearly parallel UEs on both sides of the limit, against the square-root route."""
    rng, limit = np.random.default_rng(seed), mmse._STRONGEST_FOR_GRAM
    for _ in range(60):
        users, subarrays, antennas = (rng.choice(sizes) for sizes in ([2, 6, 16, 48], [1, 4], [1, 4, 16]))
        directions = complex_normal(rng, rng.choice([1, 2, users]), subarrays, antennas)
        channels = directions[rng.integers(len(directions), size=users)]
        channels = channels + 10 ** rng.uniform(-7, 0) * complex_normal(rng, 8, *channels.shape)
        channels *= 10 ** -rng.uniform(0, rng.choice([0, 3]), (users, 1, 1))
        channels *= np.sqrt(limit * 10 ** rng.uniform(-2, 1) / (np.abs(channels) ** 2).sum(axis=(2, 3)).max())
        answers = []
        for strongest in (0, limit):
            monkeypatch.setattr(mmse, "_STRONGEST_FOR_GRAM", strongest)
            batch = mmse.Batch.of(channels)
            local = batch.local()
            answers.append([batch.centralized(np.ones((users, subarrays), bool)), local.fused(local.sinr)])
        assert_allclose(answers[1], answers[0], rtol=1e-6)
