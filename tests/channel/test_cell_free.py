import numpy as np
import pytest

import xlmimo
from xlmimo.channel.cell_free import CellFree, draw_cell_free


def gain_over_noise_db(network):
    return 10 * np.log10(network.gain / (1e3 * network.noise_power))


def test_the_gains_are_those_of_the_books_code():
    """Its 100 set-ups give a UE's strongest, 5th and 25th access point these means and standard errors."""
    drops = [draw_cell_free(seed=seed, antennas=1, correlated=False) for seed in range(100)]
    ranked = np.array([-np.sort(-gain_over_noise_db(drop))[:, [0, 4, 24]].mean(axis=0) for drop in drops])
    error = np.hypot([0.13, 0.06, 0.02], ranked.std(axis=0, ddof=1) / 10)
    assert (np.abs(ranked.mean(axis=0) - [3.91, -11.86, -25.27]) < 3 * error).all()


def test_the_books_greedy_rule_gives_each_ue_25_access_points():
    network = draw_cell_free()
    assert network.covariance.shape == (40, 100, 4, 4)
    assert not network.los.any()
    allocation = xlmimo.allocate(network, "cell_free_greedy", coherence_length=200, pilot_length=10)
    assert allocation.serving.sum(axis=1).mean() == pytest.approx(25, abs=0.1)


@pytest.mark.parametrize("wrap_around", [True, False])
def test_a_link_is_a_line_array_that_looks_at_the_nearest_copy_of_the_ue(wrap_around):
    model = CellFree(num_subarrays=3, nlos_shadowing_db=0, angular_spread_deg=0, wrap_around=wrap_around)
    (users, access_points), network = model.positions(6, 1), model.draw(6, 1)
    shifts = [(x, y, 0) for x in (-1000, 0, 1000) for y in (-1000, 0, 1000)] if wrap_around else [(0, 0, 0)]
    for user, at in np.ndindex(6, 3):
        towards = min((users[user] + shift - access_points[at] for shift in shifts), key=np.linalg.norm)
        distance = np.linalg.norm(towards)
        wave = np.exp(1j * np.pi * np.arange(4) * towards[1] / distance)
        expected = 10 ** ((-30.5 - 36.7 * np.log10(distance)) / 10) * np.outer(wave, wave.conj())
        np.testing.assert_allclose(network.covariance[user, at], expected, rtol=1e-8)


def test_shadowing_is_shared_by_near_ues_and_not_by_access_points():
    model = CellFree(num_subarrays=20000, antennas=1, area_side_m=60, wrap_around=False, path_loss_exponent=0)
    users, shadowing = model.positions(5, 0)[0], 10 * np.log10(model.draw(5, 0).gain) + 30.5
    expected = 16 * 2 ** (-np.linalg.norm(users[:, None] - users, axis=-1) / 9)
    np.testing.assert_allclose(shadowing @ shadowing.T / 20000, expected, atol=0.6)


def test_a_grid_fills_the_square_evenly_and_leaves_the_ues_alone():
    users, access_points = CellFree(num_subarrays=4, on_grid=True).positions(3, 0)
    assert access_points.tolist() == [[250, 250, 10], [750, 250, 10], [250, 750, 10], [750, 750, 10]]
    np.testing.assert_array_equal(users, CellFree().positions(3, 0)[0])
    heights = CellFree(num_subarrays=11, on_grid=True).positions(1, 0)[1][:, 1]
    assert np.unique(heights, return_counts=True)[1].tolist() == [4, 4, 3]


def test_more_ues_leave_the_first_alone():
    few, many = (draw_cell_free(count, 4, num_subarrays=5) for count in (3, 9))
    np.testing.assert_allclose(many.covariance[:3], few.covariance, rtol=1e-7)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"stand_off_m": 1}, "stand_off_m is not a scenario keyword: use one of num_subarrays"),
        ({"area_side_m": 0}, "area_side_m=0: must be a finite number, above 0"),
        ({"wrap_around": "no"}, "wrap_around='no': must be true or false"),
        ({"area_side_m": 20, "num_users": 200}, "shadowing_distance_m=9: no shadowing has that correlation"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(xlmimo.InputError, match=message):
        draw_cell_free(**keywords)
