"""Hard cases against the transcription in 50-digit arithmetic, from the pilots to the SINR.

`pytest -s` on this file prints the largest relative error of each case.
"""

import numpy as np
import pytest
from transcription import theorems
from transcription.arithmetic import extended
from transcription.cases import NOISE_W, as_lists, complex_normal, random_covariances
from transcription.detection import Realization
from transcription.draws import from_batches, white_vectors
from transcription.system import System

from xlmimo import Allocation, Network
from xlmimo.link.estimation import estimate
from xlmimo.uplink.closed_forms import ergodic_sinr

TOLERANCE = 1e-6


def hard_case(seed, size, snr_db, *, near_far_db=0, angle=1.0, rice_db=30, rank=None):
    """Two UEs to a pilot. The strongest have `snr_db` per antenna, and every third UE `near_far_db` less.

    angle: in rad, about how far each LoS vector is from one common direction.
    """
    rng = np.random.default_rng(seed)
    users, subarrays, antennas = size
    power = rng.uniform(0.05, 0.2, users)
    gain = NOISE_W / power * 10 ** ((snr_db - near_far_db * (np.arange(users) % 3 == 0)) / 10)
    los = np.exp(2j * np.pi * rng.random((subarrays, antennas))) + angle * complex_normal(rng, *size)
    los *= np.exp(2j * np.pi * rng.random((users, 1, 1))) / np.sqrt(1 + angle**2)
    covariance = random_covariances(rng, *size, rank or antennas) * 10 ** (-rice_db / 10)
    network = Network(
        np.sqrt(gain)[:, None, None] * los, gain[:, None, None, None] * covariance, power, NOISE_W
    )
    return network, Allocation(np.arange(users) // 2, np.ones(size[:2]), (users + 1) // 2)


def relative_error(fast, exact):
    return float(np.max(np.abs(extended(fast) / np.array(exact) - 1)))


def sinr_errors(network, allocation, realizations=1):
    system, D = System.of(network, allocation, extended), as_lists(allocation.serving)
    whites = extended(white_vectors(network, allocation.pilot_length, realizations, seed=0))
    blocks, serving = [Realization(system, white) for white in whites], allocation.serving

    def error(question, expected):
        exact = [[expected(block, k) for k in system.users] for block in blocks]
        return relative_error(from_batches(network, allocation, realizations, 0, question), exact)

    return {
        "centralized": error(lambda batch: batch.centralized(serving), lambda b, k: b.centralized(k, D[k])),
        "local": error(lambda batch: batch.local().sinr, lambda b, k: [b.local(k, sa) for sa in D[k]]),
        "fused by SINR": error(
            lambda batch: batch.local().fused(batch.local().sinr), lambda b, k: b.distributed(k, D[k])
        ),
        "fused equally": error(
            lambda batch: batch.local().fused(1.0 * serving), lambda b, k: b.fused(k, dict.fromkeys(D[k], 1))
        ),
    }


def ergodic_errors(network, allocation):
    system, D = System.of(network, allocation, extended), as_lists(allocation.serving)
    estimates = estimate(network, allocation)
    exact = {
        "centralized": [theorems.ergodic(system, k, D[k]) for k in system.users],
        "distributed": [[theorems.ergodic(system, k, [sa]) for sa in D[k]] for k in system.users],
    }
    return {
        operation: relative_error(ergodic_sinr(estimates, allocation.serving, operation), values)
        for operation, values in exact.items()
    }


CONDITIONS = {
    "plain": {},
    "near-far": {"near_far_db": 60},
    "parallel": {"angle": 1e-4, "rice_db": 90},
    "parallel near-far": {"angle": 1e-5, "rice_db": 90, "near_far_db": 60},
    "singular scattering": {"rice_db": 0, "rank": 1, "near_far_db": 60},
}
FEW_USERS, MANY_USERS = (4, 2, 5), (7, 2, 2)


# The lower SNRs lie on both sides of the point where the fast code gives up Gram matrices.
@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [68, 74, 77, 80])
@pytest.mark.parametrize("size", [FEW_USERS, MANY_USERS], ids=str)
@pytest.mark.parametrize("condition", CONDITIONS)
def test_instantaneous_sinr(condition, size, snr_db):
    errors = sinr_errors(*hard_case(snr_db, size, snr_db, **CONDITIONS[condition]))
    print(condition, size, snr_db, {name: f"{error:.1e}" for name, error in errors.items()})
    assert max(errors.values()) < TOLERANCE, errors


@pytest.mark.slow
def test_instantaneous_sinr_at_the_papers_subarray_size():
    errors = sinr_errors(*hard_case(0, (4, 2, 16), 80, **CONDITIONS["parallel near-far"]))
    print({name: f"{error:.1e}" for name, error in errors.items()})
    assert max(errors.values()) < TOLERANCE, errors


def test_links_far_below_the_noise_keep_their_digits():
    for size in (FEW_USERS, MANY_USERS):
        errors = sinr_errors(*hard_case(0, size, -60, near_far_db=60, rice_db=0))
        assert max(errors.values()) < 1e-12, errors


@pytest.mark.parametrize("size", [FEW_USERS, MANY_USERS], ids=str)
@pytest.mark.parametrize("condition", CONDITIONS)
def test_ergodic_sinr(condition, size):
    errors = ergodic_errors(*hard_case(0, size, 80, **CONDITIONS[condition]))
    print(condition, size, {name: f"{error:.1e}" for name, error in errors.items()})
    assert max(errors.values()) < TOLERANCE, errors


def parallel_errors(size, near_far_db, answer):
    """The relative error at each SNR up to 80 dB of the SINR over all subarrays, which is g_k / (1 + the
    other g_i) when nothing scatters and all LoS vectors are parallel."""
    users, subarrays, antennas = size
    rng, errors = np.random.default_rng(0), {}
    allocation = Allocation(np.arange(users) // 2, np.ones(size[:2]), users)
    for snr_db in range(50, 81):
        snr = 10 ** ((snr_db - near_far_db * (np.arange(users) % 3 == 0)) / 10)
        phases = np.exp(2j * np.pi * (rng.random((users, 1, 1)) + rng.random(size[1:])))
        network = Network(np.sqrt(snr)[:, None, None] * phases, np.zeros((*size, antennas)), 1, 1)
        gain = snr * subarrays * antennas
        exact = gain / (1 + (1 - np.eye(users)) @ gain)
        errors[snr_db] = float(np.abs(answer(network, allocation) / exact - 1).max())
    print(size, near_far_db, f"{max(errors.values()):.1e} at {max(errors, key=errors.get)} dB")
    return {snr_db: error for snr_db, error in errors.items() if not error < TOLERANCE}


PARALLEL_SIZES = [(2, 1, 16), (16, 1, 16), (16, 4, 16), (48, 4, 16)]


@pytest.mark.slow
@pytest.mark.parametrize("near_far_db", [0, 60])
@pytest.mark.parametrize("size", PARALLEL_SIZES, ids=str)
def test_many_parallel_users_at_every_snr(size, near_far_db):
    def answer(network, allocation):
        def question(batch):  # with identical subarrays, equal weights are as good as joint combining
            return [batch.centralized(allocation.serving), batch.local().fused(1.0 * allocation.serving)]

        return from_batches(network, allocation, 1, 0, question)

    assert parallel_errors(size, near_far_db, answer) == {}


@pytest.mark.parametrize("near_far_db", [0, 60])
@pytest.mark.parametrize("size", PARALLEL_SIZES[:3], ids=str)
def test_ergodic_sinr_of_many_parallel_users_at_every_snr(size, near_far_db):
    def answer(network, allocation):
        return ergodic_sinr(estimate(network, allocation), allocation.serving, "centralized")

    assert parallel_errors(size, near_far_db, answer) == {}
