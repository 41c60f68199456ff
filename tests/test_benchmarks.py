"""The baselines compute what the library computes, so the benchmark compares equal work."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from transcription.cases import OPERATIONS, random_network
from transcription.draws import from_batches, white_vectors

from benchmarks.batched_sampling import BatchedUplink
from benchmarks.measuring import two_to_a_pilot
from benchmarks.plain_sampling import PlainUplink
from benchmarks.plain_scheduling import schedule
from xlmimo import allocate, select_subarrays


@pytest.mark.parametrize("size", [2, 4])
@pytest.mark.parametrize("operation", OPERATIONS)
def test_the_sampling_baselines(operation, size):
    network = random_network(0, 6, 4, 3)
    allocation = two_to_a_pilot(network, size)
    plain = PlainUplink(network, allocation)
    white = white_vectors(network, 3, 5, seed=0)
    fast = from_batches(network, allocation, 5, 0, lambda batch: batch.sinr(allocation.serving, operation))
    assert_allclose(getattr(plain, operation)(map(plain.estimates, white)), fast, rtol=1e-9)
    batched = getattr(BatchedUplink(network, allocation), operation)
    assert_allclose(batched(np.moveaxis(white, 0, -1)), fast, rtol=1e-9)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_the_scheduling_baseline(operation):
    network = random_network(0, 9, 4, 3)
    fast = allocate(network, "max_min", operation, 30, 2)
    assert fast.pilot_length > 1
    assert np.array_equal(schedule(network, select_subarrays(network, 2), operation, 30), fast.pilots)
