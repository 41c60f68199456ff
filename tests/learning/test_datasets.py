"""A data set holds what `compare` hands a power rule."""

import re

import numpy as np
import pytest
from learning.cases import DOWNLINK, KINDS, SMALL
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import xlmimo
from xlmimo import InputError
from xlmimo.learning.datasets import dataset


def quiet_pilots(problem):
    pilots = np.random.permutation([-1, 0, 1, 1])  # noqa: NPY002
    return xlmimo.Allocation(pilots, problem.serving, 2, power=0.05, pilot_power=0.01)


@pytest.mark.parametrize(
    ("settings", "labels"),
    [
        (DOWNLINK | {"strategy": "cell_free_greedy", "baseline_pilots": "best", "min_se": 3.0}, "equal"),
        (SMALL | {"strategy": quiet_pilots, "baseline_pilots": "best", "seed": 3}, None),
    ],
)
def test_the_test_split_holds_what_a_ranked_rule_is_given(settings, labels):
    given = {}

    def rule(problem, allocation):
        given.setdefault(problem.seed, (problem, allocation))
        return allocation

    xlmimo.compare(power_control=[rule, "equal"], drops=3, **settings)
    data = dataset(3, "test", labels=labels, **settings)
    for row, (problem, allocation) in zip(data, given.values(), strict=True):
        assert_allclose(row["gain"], problem.network.gain, rtol=1e-6)
        assert_allclose(row["user_positions"], problem.user_positions, rtol=1e-6)
        assert_array_equal(row["pilots"], allocation.pilots)
        assert_array_equal(row["serving"], allocation.serving & allocation.scheduled[:, None])
        assert row["pilot_length"] == allocation.pilot_length
        terms = problem.power_terms(allocation)
        power = np.random.default_rng(0).uniform(0, 0.05, terms.shape)
        assert_allclose(data.terms(row).se(power), terms.se(power), rtol=1e-5)


def test_the_default_split_is_not_the_one_that_is_ranked_on():
    default, test = dataset(2, **SMALL), dataset(2, "test", **SMALL)
    assert default.settings["split"] == "train"
    assert not np.isin(default.arrays["user_positions"][..., 0], test.arrays["user_positions"]).any()


@pytest.mark.parametrize(
    ("kind", "rule"),
    [
        ("distributed uplink", "max_min_data"),
        ("centralized downlink", "max_min"),
        ("distributed downlink", "fractional"),
        ("distributed downlink", lambda problem, allocation: allocation),
    ],
)
def test_labels_give_the_se_that_their_rule_is_ranked_with(kind, rule):
    data = dataset(2, "test", labels=rule, **KINDS[kind])
    board = xlmimo.compare(strategy="cell_free_greedy", power_control=rule, drops=2, **KINDS[kind])
    assert_allclose(data.terms(data[:]).se(data["power"]).ravel(), board.samples["se"], rtol=1e-5)
    assert_allclose(data.arrays["pilot_power"], 0.1)


def test_a_network_with_more_slots_widens_the_earlier_ones():
    widths = iter([1, 3, 2])

    def strategy(problem):
        serving = xlmimo.select_subarrays(problem.network, next(widths))
        return xlmimo.Allocation([0, 1, 0, 1], serving, 2)

    arrays = dataset(3, strategy=strategy, **DOWNLINK | {"baseline_pilots": "best"}).arrays
    assert_array_equal((arrays["subarrays"] >= 0).sum(axis=-1), [[1] * 4, [3] * 4, [2] * 4])
    assert_array_equal(arrays["signal"] > 0, arrays["subarrays"] >= 0)


@pytest.mark.slow
def test_workers_give_the_same_arrays():
    assert_equal(dataset(30, **DOWNLINK | {"parallel.n_jobs": 2}).arrays, dataset(30, **DOWNLINK).arrays)


def test_the_size_is_said_before_the_work(capsys):
    def once(problem):
        if capsys.readouterr().err.count("200,000 networks will take about") == 1:
            raise KeyboardInterrupt
        return problem.solve("cell_free_greedy")

    with pytest.raises(KeyboardInterrupt):
        dataset(200_000, strategy=once, **SMALL | {"baseline_pilots": "best"})


def test_what_cannot_fit_is_refused_with_its_size():
    one = sum(array.nbytes for array in dataset(1, **SMALL).arrays.values())
    with pytest.raises(InputError, match=re.escape(f"1,000,000,000 networks ({one:.1f} GB)")):
        dataset(10**9, **SMALL)
    with pytest.raises(InputError, match=r"above max_memory_gb=0\.5"):
        dataset(10**6, max_memory_gb=0.5, **SMALL)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"power_control": "equal"}, "takes a rule as labels"),
        ({"labels": ["equal", "max_min"]}, "labels: takes one"),
        ({"strategy": ["random", "hungarian"]}, "strategy: takes one"),
        ({"labels": "best"}, "best"),
        ({"num_users": [3, 4]}, "one value"),
    ],
)
def test_bad_settings_are_refused(wrong, message):
    with pytest.raises(InputError, match=message):
        dataset(2, **SMALL | wrong)


def test_networks_of_several_sizes_are_refused():
    sizes = iter(range(3, 99))

    def deployment(num_users, seed):
        return xlmimo.draw_three_slope(num_users, seed, num_subarrays=next(sizes))

    drawn_by = ("deployment", "channel.area_side_m", "array.num_subarrays")
    with pytest.raises(InputError, match=r"gain has shape .* in network 1"):
        dataset(2, deployment=deployment, **{name: SMALL[name] for name in SMALL if name not in drawn_by})
