"""Networks and allocations at the edge of what is allowed."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import exp1
from transcription.cases import METHODS, OPERATIONS, as_lists, random_network
from transcription.detection import Realization, g
from transcription.draws import white_vectors
from transcription.system import System

from xlmimo import Allocation, Network, allocate, nmse, spectral_efficiency
from xlmimo.allocation.power import RULES
from xlmimo.allocation.strategies import STRATEGIES
from xlmimo.channel.impairments import IDEAL, REALISTIC
from xlmimo.link.allocation import pilot_power

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore:the asymptotic SINR is 0", "ignore:the fixed point misses"
)


def with_links(network, alive):
    alive = np.array(alive)[..., None]
    return replace(network, los=network.los * alive, covariance=network.covariance * alive[..., None])


PLAIN = random_network(0, 4, 3, 3)
NETWORKS = {
    "one UE": random_network(1, 1, 3, 3),
    "one subarray": random_network(2, 4, 1, 3),
    "one antenna": random_network(3, 4, 3, 1),
    "one of each": random_network(4, 1, 1, 1),
    "singular R": random_network(5, 4, 3, 3, rank=1),
    "no LoS": replace(PLAIN, los=0 * PLAIN.los),
    "no scattering": replace(PLAIN, covariance=0 * PLAIN.covariance),
    "dead links": with_links(PLAIN, [[1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 1, 0]]),
    "dead UE": with_links(PLAIN, [[1], [0], [1], [1]]),
    "all dead": with_links(PLAIN, [[0]]),
    "UE without power": replace(PLAIN, power=[0.1, 0.1, 0, 0.1]),
    "identical UEs": replace(PLAIN, los=PLAIN.los[[0] * 4], covariance=PLAIN.covariance[[0] * 4], power=0.1),
    "far below the noise": replace(PLAIN, noise_power=1e3),
}


@pytest.mark.slow
@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("name", NETWORKS)
def test_every_strategy_schedules_exactly_the_users_with_a_signal(name, operation):
    network = NETWORKS[name]
    audible = network.gain.any(axis=1) & (network.power > 0)
    for strategy in STRATEGIES:
        allocation = allocate(network, strategy, operation, realizations=8)
        assert np.array_equal(allocation.scheduled, audible), strategy
        se = spectral_efficiency(network, allocation, operation, realizations=8)
        assert np.isfinite(se).all() and np.array_equal(se > 0, audible), strategy


@pytest.mark.slow
@pytest.mark.parametrize("impairments", [IDEAL, REALISTIC], ids=["ideal", "realistic"])
@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("name", NETWORKS)
def test_every_power_stage_copes_when_all_users_are_scheduled(name, operation, impairments):
    network = replace(NETWORKS[name], impairments=impairments)
    everyone = Allocation(np.arange(network.num_users) % 2, np.ones(network.gain.shape), 2)
    for stage in RULES["uplink"]:
        for block in (2, 10):
            chosen = allocate(
                network, lambda _: everyone, operation, block, power_control=stage, realizations=2
            )
            assert (chosen.power <= network.power).all(), stage
            assert pilot_power(network, chosen).any(), stage
            assert chosen.power.any() or not network.gain.any(), stage


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("name", NETWORKS)
def test_every_method_copes_when_all_users_are_scheduled(name, operation):
    network = NETWORKS[name]
    allocation = Allocation(np.arange(network.num_users) % 2, np.ones(network.gain.shape), 2)
    audible = network.gain.any(axis=1) & (network.power > 0)
    for method in METHODS:
        for weights in ("sinr", "lsf", "equal") if operation == "distributed" else ("sinr",):
            se = spectral_efficiency(network, allocation, operation, method, realizations=2, weights=weights)
            assert np.isfinite(se).all() and (se >= 0).all() and not se[~audible].any(), (method, weights)
    errors = nmse(network, allocation, "link")
    assert ((errors >= 0) & (errors <= 1 + 1e-12)).all()

    system, D = System.of(network, allocation), as_lists(allocation.serving)
    block = Realization(system, white_vectors(network, 2, 1, seed=0)[0])
    expected = [g(getattr(block, operation)(k, D[k]), 2, 10) for k in system.users]
    assert_allclose(spectral_efficiency(network, allocation, operation, realizations=1), expected, rtol=1e-9)


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("method", METHODS)
def test_allocations_that_carry_no_data(method, operation):
    def se(pilots, serving, pilot_length):
        return spectral_efficiency(PLAIN, Allocation(pilots, serving, pilot_length), operation, method, 5, 4)

    everywhere = np.ones((4, 3))
    assert not se([-1] * 4, everywhere, 0).any()
    assert not se([0, 1, 2, 3], everywhere, 5).any()
    assert not se([0, 1, 2, 3], everywhere, 6).any()
    assert not se([0, 1, 2, 3], 0 * everywhere, 4).any()
    # A UE that nobody serves still interferes.
    unserved = se([0, 1, 2, 0], everywhere * [[1], [1], [1], [0]], 3)
    assert_allclose(unserved, se([0, 1, 2, 0], everywhere, 3) * [1, 1, 1, 0], rtol=1e-3)


def test_nmse_with_nobody_scheduled_is_the_scattered_share():
    scattered = np.einsum("klmm->kl", PLAIN.covariance.real) / (3 * PLAIN.gain)
    assert_allclose(nmse(PLAIN, Allocation([-1] * 4, np.ones((4, 3)), 0), "link"), scattered)


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_threshold_out_of_reach_schedules_nobody(strategy, operation):
    allocation = allocate(PLAIN, strategy, operation, min_se=100, realizations=8)
    assert allocation.pilots.tolist() == [-1] * 4
    assert not spectral_efficiency(PLAIN, allocation, operation).any()


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("method", METHODS)
def test_one_line_of_sight_user_gets_the_shannon_rate(method, operation):
    network = Network([[[3, 4j], [0, 1]]], np.zeros((1, 2, 2, 2)), power=2, noise_power=4)  # SNR = 13
    se = spectral_efficiency(network, Allocation([0], [[1, 1]], 1), operation, method, realizations=3)
    if (operation, method) in (("distributed", "monte_carlo"), ("distributed", "fixed_point")):
        # SINR-based weights on unnormalised combiners fall a little short of maximum-ratio fusion.
        snr = np.array([12.5, 0.5])
        sinr = (snr**2 / (1 + snr)).sum() ** 2 / (snr**3 / (1 + snr) ** 2).sum()
        assert se[0] == pytest.approx(0.9 * np.log2(1 + sinr))
    else:
        assert se[0] == pytest.approx(0.9 * np.log2(14))


def test_one_rayleigh_link_gets_the_textbook_rate():
    # R = 9 and tau_p = 1 leave C = 0.9, so the SINR is exponential with mean 8.1 / 1.9.
    network, mean = Network([[[0]]], [[[[9]]]], 1, 1), 8.1 / 1.9
    se = spectral_efficiency(network, Allocation([0], [[1]], 1), realizations=100_000)
    assert se[0] == pytest.approx(0.9 * np.exp(1 / mean) * exp1(1 / mean) / np.log(2), abs=0.013)  # 4 sigma
