"""The channel model against the formulas of docs/model.md."""

import cmath
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import kstest

from xlmimo import draw_network
from xlmimo.channel.geometry import panel_shape
from xlmimo.channel.scattering import local_scattering
from xlmimo.channel.scenario import Scenario, draw_positions, network_at

GAIN_AT_1M = 8.9125e-4  # -30.5 dB
NO_CHANCE = {"los_shadowing_db": 0, "nlos_shadowing_db": 0, "los_certain_m": 1e6}


def test_default_sizes_and_powers():
    network = draw_network()
    assert network.covariance.shape == (16, 16, 16, 16)
    assert_allclose(network.power, 0.1)
    assert_allclose(network.noise_power, 2.5119e-13, rtol=1e-4)


def test_default_array_antenna_by_antenna():
    user = (20.0, -7.0, 1.5)
    network = network_at([user], Scenario(**NO_CHANCE), seed=0)
    for sa in range(16):
        centre = (0, -45 + 6 * sa, 3)
        for m in range(16):
            antenna = (0, centre[1] + 0.025 * (m % 4 - 1.5), 3 + 0.025 * (m // 4 - 1.5))
            d = math.dist(user, antenna)
            expected = math.sqrt(GAIN_AT_1M) / d * cmath.exp(-2j * math.pi * d / 0.05)
            assert_allclose(network.los[0, sa, m], expected, rtol=1e-5)
        d = math.dist(user, centre)
        angles = np.array([math.atan((user[1] - centre[1]) / 20), math.asin(-1.5 / d)])
        correlation = local_scattering(*angles, (4, 4), 0.5, math.radians(10))
        assert_allclose(network.covariance[0, sa], GAIN_AT_1M / d**4 * correlation, rtol=1e-4)


def test_every_number_can_be_changed():
    scenario = Scenario(
        num_subarrays=2,
        antennas=(3, 2),
        subarray_spacing_m=10,
        array_height_m=8,
        wavelength_m=0.1,
        antenna_spacing_wavelengths=0.7,
        power_dbm=0,
        noise_dbm=-70,
        user_height_m=2,
        area_width_m=0,
        area_depth_m=0,
        stand_off_m=30,
        gain_at_1m_db=-40,
        path_loss_exponent=3,
        angular_spread_deg=25,
        **NO_CHANCE,
    )
    network = draw_network(1, **vars(scenario))
    assert_allclose([network.power[0], network.noise_power], [1e-3, 1e-10])
    d = math.dist((30, 0, 2), (0, 5 - 0.07, 8 + 0.035))  # antenna 3 opens the upper row
    assert_allclose(network.los[0, 1, 3], 0.01 / d * cmath.exp(-2j * math.pi * d / 0.1))
    angles = np.array([math.atan(-5 / 30), math.asin(-6 / 31)])  # the centre is 31 m away
    correlation = local_scattering(*angles, (3, 2), 0.7, math.radians(25))
    assert_allclose(network.covariance[0, 1], 1e-4 / 31**3 * correlation)


def test_scattering_without_spread_points_where_the_line_of_sight_does():
    scenario = Scenario(antennas=(3, 2), num_subarrays=2, angular_spread_deg=0, **NO_CHANCE)
    network = network_at([(4000, 3000, 2000), (3000, -4000, -1000)], scenario, seed=0)
    phases = network.los / np.abs(network.los)
    correlation = network.covariance / network.covariance[..., :1, :1]
    assert_allclose(correlation, phases[..., None] * phases[..., None, :].conj(), atol=1e-4)


def test_users_are_uniform_on_the_area():
    x, y, z = draw_positions(Scenario(), 5000, seed=0).T
    assert kstest(x, "uniform", (10, 50)).pvalue > 1e-3 and x.min() >= 10 and x.max() <= 60
    assert kstest(y, "uniform", (-50, 100)).pvalue > 1e-3 and np.abs(y).max() <= 50
    assert abs(np.corrcoef(x, y)[0, 1]) < 4 / np.sqrt(5000)
    assert set(z) == {1.5}


def repeated_links(ground_m, height_m=3.0, **scenario):
    """(200, 100) links of one geometry, with one antenna each."""
    model = Scenario(antennas=1, correlated=False, **scenario)
    return network_at([(ground_m, 0, 0)] * 200, model, seed=1, subarray_positions=[(0, 0, height_m)] * 100)


@pytest.mark.parametrize(
    ("ground_m", "scenario", "probability"),
    [
        (17.9, {}, 1),
        (36, {}, 0.5 * (1 - 1 / math.e) + 1 / math.e),
        (108, {}, (1 - math.e**-3) / 6 + math.e**-3),
        (40, {"los_certain_m": 4, "los_decay_m": 20}, 0.1 * (1 - math.e**-2) + math.e**-2),
    ],
)
def test_visibility_follows_the_ground_distance(ground_m, scenario, probability):
    visible = repeated_links(ground_m, height_m=50, **scenario).los[..., 0] != 0
    for links, chance in [
        (visible, probability),
        (visible[::2] & visible[1::2], probability**2),
        (visible[:, ::2] & visible[:, 1::2], probability**2),
    ]:
        assert abs(links.mean() - chance) <= 4 * np.sqrt(chance * (1 - chance) / links.size)


def test_shadowing_is_log_normal_and_independent():
    network = repeated_links(4)  # 5 m away
    los_db = 10 * np.log10(np.abs(network.los[..., 0]) ** 2 * 5**2 / GAIN_AT_1M)
    nlos_db = 10 * np.log10(network.covariance[..., 0, 0].real * 5**4 / GAIN_AT_1M)
    pairs = [(los_db, nlos_db)]
    for shadowing, deviation in (los_db, 3), (nlos_db, 4):
        assert kstest(shadowing.ravel(), "norm", (0, deviation)).pvalue > 1e-3
        pairs += [(shadowing[1:], shadowing[:-1]), (shadowing[:, 1:], shadowing[:, :-1])]
    for a, b in pairs:
        assert abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) < 4 / np.sqrt(a.size)


@pytest.mark.parametrize("antennas", [1, 6, 16, 49])
@pytest.mark.parametrize("seed", range(3))
def test_covariances_are_hermitian_and_semidefinite(seed, antennas):
    covariance = draw_network(4, seed, antennas=antennas, num_subarrays=5).covariance
    assert np.array_equal(covariance, covariance.conj().swapaxes(-1, -2))
    values = np.linalg.eigvalsh(covariance)
    assert (values[..., 0] > -1e-13 * values.sum(axis=-1)).all()


def test_a_seed_keeps_its_drop_when_other_settings_change():
    network = draw_network(5, seed=3)
    more = draw_network(8, seed=3, power_dbm=10)
    assert_allclose(more.los[:5], network.los)
    assert_allclose(more.covariance[:5], network.covariance)
    uncorrelated = draw_network(5, seed=3, correlated=False)
    assert_allclose(uncorrelated.covariance, network.covariance[..., :1, :1] * np.eye(16))
    assert_allclose(uncorrelated.los, network.los)
    assert_allclose(draw_network(5, seed=3, antennas=4).gain, network.gain, rtol=1e-4)
    assert not np.isclose(draw_network(5, seed=4).gain, network.gain, atol=0).any()


def test_an_antenna_count_gives_the_squarest_panel():
    shapes = [panel_shape(antennas) for antennas in (1, 7, 8, 12, 144, (2, 5))]
    assert shapes == [(1, 1), (7, 1), (4, 2), (4, 3), (12, 12), (2, 5)]
