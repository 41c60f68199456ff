"""The bounds against SINRs that are measured on random symbols, with real pilots, noise and distortion."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from transcription import symbols
from transcription.cases import IMPAIRMENTS, OPERATIONS, random_network

from xlmimo import Allocation, downlink_spectral_efficiency, nmse, spectral_efficiency

ALLOCATION = Allocation([0, 1, 0], [[1, 1, 0], [1, 1, 1], [0, 1, 1]], 2, pilot_power=[0.3, 0.05, 0.02])
BLOCKS, COHERENCE_LENGTH, SHARE = 12000, 20, 0.9
TOLERANCE = 0.06  # bit/s/Hz; about four standard errors of the noisiest case


@cache
def simulated(name):
    network = random_network(3, 3, 3, 2, snr_db=15, los_share=1)
    network = replace(network, covariance=network.covariance / 4, impairments=IMPAIRMENTS[name])
    return network, *symbols.channels_and_estimates(np.random.default_rng(0), network, ALLOCATION, BLOCKS)


@cache
def vectors_of(name, combiner, operation):
    network, channels, estimates = simulated(name)
    if combiner == "mr":
        return estimates * ALLOCATION.serving[..., None]
    return symbols.mmse_vectors(network, ALLOCATION, channels, estimates, operation)


def measure(send, name, vectors, bound):
    network, channels, _ = simulated(name)
    blocks, length = (BLOCKS, 4) if bound != "genie" else (BLOCKS // 4, 100)
    signals = send(np.random.default_rng(1), network, channels[:blocks], vectors[:blocks], length)
    return SHARE * symbols.measured_bits(*signals, gain_known_per_block=bound == "genie")


@pytest.mark.slow
@pytest.mark.parametrize("name", IMPAIRMENTS)
@pytest.mark.parametrize(
    ("combiner", "operation", "method"),
    [
        ("mmse", "centralized", "monte_carlo"),
        ("mmse", "distributed", "monte_carlo"),
        ("mr", "distributed", "closed_form"),
    ],
)
def test_uplink_use_and_then_forget(name, combiner, operation, method):
    options = {"combiner": combiner, "weights": "equal", "bound": "uatf"}
    se = spectral_efficiency(
        simulated(name)[0], ALLOCATION, operation, method, COHERENCE_LENGTH, BLOCKS, **options
    )
    assert_allclose(
        se, measure(symbols.uplink, name, vectors_of(name, combiner, operation), "uatf"), atol=TOLERANCE
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ideal", "all"])
def test_uplink_genie(name):
    se = spectral_efficiency(
        simulated(name)[0], ALLOCATION, "centralized", "monte_carlo", COHERENCE_LENGTH, BLOCKS, bound="genie"
    )
    assert_allclose(
        se, measure(symbols.uplink, name, vectors_of(name, "mmse", "centralized"), "genie"), atol=TOLERANCE
    )


@pytest.mark.slow
@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize(
    ("name", "bound"),
    [("ideal", "hardening"), ("subarray", "hardening"), ("all", "hardening"), ("all", "genie")],
)
def test_downlink(name, bound, operation):
    network, channels, estimates = simulated(name)
    vectors = symbols.mmse_vectors(
        replace(network, power=ALLOCATION.pilot_power), ALLOCATION, channels, estimates, operation
    )
    norms = (np.abs(vectors) ** 2).sum(axis=-1).mean(axis=0)
    power = ALLOCATION.serving * np.array([[0.01], [0.05], [0.02]])
    if operation == "centralized":
        power, norms = power.sum(axis=1, keepdims=True), norms.sum(axis=1, keepdims=True)
    precoders = vectors * np.sqrt(power / np.where(norms > 0, norms, 1))[..., None]
    settings = operation, "monte_carlo", COHERENCE_LENGTH, BLOCKS
    se = downlink_spectral_efficiency(network, ALLOCATION, *settings, bound=bound, power=power.squeeze())
    assert_allclose(se, measure(symbols.downlink, name, precoders, bound), atol=TOLERANCE)


@pytest.mark.parametrize("name", IMPAIRMENTS)
def test_nmse(name):
    network, channels, estimates = simulated(name)
    missed, whole = (
        (np.abs(part) ** 2).sum(axis=-1).mean(axis=0) for part in (channels - estimates, channels)
    )
    assert_allclose(nmse(network, ALLOCATION, "link"), missed / whole, rtol=0.04)


@pytest.mark.parametrize("name", ["phase", "ue", "subarray"])
def test_each_impairment_costs_far_more_than_the_tolerance(name):
    ideal, impaired = (
        measure(symbols.uplink, each, vectors_of(each, "mmse", "centralized"), "uatf")
        for each in ("ideal", name)
    )
    assert (ideal - impaired).max() > 5 * TOLERANCE
