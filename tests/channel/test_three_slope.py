import numpy as np
import pytest

import xlmimo
from xlmimo.channel.three_slope import ThreeSlope, draw_three_slope


def distances_and_gains_db(**numbers):
    model = ThreeSlope(num_subarrays=400, area_side_m=200, wrap_around=False, **numbers)
    users, access_points = model.positions(30, 1)
    km = np.linalg.norm((users[:, None] - access_points)[..., :2], axis=-1) / 1000
    return km, 10 * np.log10(model.draw(30, 1).gain)


def test_the_gain_follows_the_three_published_slopes():
    km, gain_db = distances_and_gains_db(nlos_shadowing_db=0)
    far, near = km > 0.05, km <= 0.01
    expected = -140.715 - np.select(
        [far, near],
        [35 * np.log10(km), 15 * np.log10(0.05) + 20 * np.log10(0.01)],
        15 * np.log10(0.05) + 20 * np.log10(km),
    )
    assert far.any() and near.any()
    np.testing.assert_allclose(gain_db, expected, atol=1e-3)


def test_only_links_beyond_50_m_have_shadowing():
    km, gain_db = distances_and_gains_db()
    shadowing = gain_db - distances_and_gains_db(nlos_shadowing_db=0)[1]
    assert not shadowing[km <= 0.05].any()
    assert shadowing[km > 0.05].std() == pytest.approx(8, abs=0.2)


def test_the_default_is_100_single_antennas_and_40_ues_of_100_mw():
    network = draw_three_slope()
    assert network.covariance.shape == (40, 100, 1, 1)
    assert network.power == pytest.approx(0.1)
    assert network.noise_power == pytest.approx(20e6 * 1.381e-23 * 290 * 10**0.9, rel=1e-3, abs=0)
    np.testing.assert_array_equal(draw_three_slope(3, antennas=2).covariance[..., 1, 1], network.gain[:3])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"flat_within_m": 60}, "must be at most free_space_within_m=50"),
        ({"array_height_m": 0}, "above the ground"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(xlmimo.InputError, match=message):
        draw_three_slope(**keywords)
