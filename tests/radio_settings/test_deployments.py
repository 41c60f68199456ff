"""Where a run's networks come from: a bundled deployment, the user's function, or a file."""

import os
import sys
from dataclasses import asdict, replace

import numpy as np
import pytest
import yaml
from channel.files.samples import CASES
from pipeline.lab import REPOSITORY

import xlmimo
from xlmimo.channel.cell_free import CellFree, draw_cell_free
from xlmimo.channel.impairments import REALISTIC
from xlmimo.channel.scenario import Scenario
from xlmimo.channel.three_slope import ThreeSlope, draw_three_slope
from xlmimo.pipeline import Drop
from xlmimo.radio_settings.fitting import fit_to_network

DROP = Drop(0, 3)
NO_IMPAIRMENTS = {f"impairments.{name}": 0.0 for name in asdict(REALISTIC)}
RING = """
from dataclasses import replace
import xlmimo

def ring(num_users, seed, radius_m=5.0):
    return xlmimo.draw_network(
        num_users, seed, num_subarrays=3, antennas=2, stand_off_m=radius_m, correlated=False
    )

def flexible(num_users, seed, antennas, correlated):
    return xlmimo.draw_network(num_users, seed, num_subarrays=3, antennas=antennas, correlated=correlated)

def stubborn(num_users, seed):
    return ring(2, seed)

def impaired(num_users, seed):
    return replace(ring(num_users, seed), impairments=xlmimo.Impairments(ue_evm=0.1))
"""


def declared(deployment):
    tree = yaml.safe_load((REPOSITORY / "conf" / "deployment" / f"{deployment}.yaml").read_text())
    sections = "deployment", "array", "channel"
    return {f"{section}.{name}": value for section in sections for name, value in tree[section].items()}


def fitted(values, *chosen):
    return fit_to_network({"seed": 0, "num_users": 4, "correlation": "correlated"} | values, chosen, 2**30)


@pytest.fixture
def own(tmp_path, monkeypatch):
    (tmp_path / "rings.py").write_text(RING)
    monkeypatch.syspath_prepend(tmp_path)
    yield lambda function, values={}, *chosen: fitted({"deployment._target_": function} | values, *chosen)
    sys.modules.pop("rings", None)


@pytest.mark.parametrize(
    ("name", "model", "draw"),
    [
        ("xl_mimo", Scenario(), xlmimo.draw_network),
        ("cell_free", CellFree(), draw_cell_free),
        ("three_slope", ThreeSlope(), draw_three_slope),
    ],
)
def test_a_bundled_deployment_is_the_librarys(name, model, draw):
    settings = fitted(declared(name))
    assert settings.section("array", "channel") | {"correlated": True} == {"correlated": True} | asdict(model)
    for found, expected in zip(settings.positions(DROP, 3), model.positions(3, DROP.seed), strict=True):
        np.testing.assert_array_equal(found, expected)
    np.testing.assert_array_equal(settings.network(DROP).covariance, draw(4, DROP.seed).covariance)
    site = settings.example_site()
    assert (site.user_positions.shape, site.subarray_positions.shape) == ((4, 3), (model.num_subarrays, 3))


def test_the_three_slope_model_has_no_correlation_to_choose():
    assert fitted(declared("three_slope"))["correlation"] == "uncorrelated"
    with pytest.raises(xlmimo.InputError, match="uncorrelated antennas only"):
        fitted(declared("three_slope"), "correlation")


def test_a_users_function_gets_its_options_and_fits_the_defaults(own):
    settings = own("rings.ring", {"deployment.radius_m": 30.0, "subarrays_per_user": 4})
    expected = xlmimo.draw_network(
        4, DROP.seed, num_subarrays=3, antennas=2, stand_off_m=30, correlated=False
    )
    np.testing.assert_array_equal(settings.network(DROP).covariance, expected.covariance)
    names = "subarrays_per_user", "array.num_subarrays", "array.antennas", "correlation"
    assert [settings[name] for name in names] == [3, 3, 2, "uncorrelated"]


def test_a_users_function_follows_the_axes_that_it_has_arguments_for(own):
    axes = {"array.antennas": (2, "3x2"), "correlation": ("uncorrelated", "correlated")}
    network = own("rings.flexible", axes).network(DROP, antennas="3x2", correlation="uncorrelated")
    expected = xlmimo.draw_network(4, DROP.seed, num_subarrays=3, antennas=(3, 2), correlated=False)
    np.testing.assert_array_equal(network.covariance, expected.covariance)


@pytest.mark.parametrize(
    ("function", "values", "message"),
    [
        ("rings.square", {}, "must be module.function"),
        ("nowhere.ring", {}, "in the current folder or in --config-dir"),
        ("rings.xlmimo", {}, "must be a function, not a module"),
        ("rings.ring", {"deployment.radius": 1}, "must take num_users, seed, radius"),
        ("rings.stubborn", {}, r"must return a Network of 4 UEs, not Network\(K=2"),
        ("rings.impaired", {}, "choose them with impairments=NAME"),
        ("rings.ring", {"array.antennas": (2, 4)}, "needs an argument antennas"),
        ("rings.ring", {"correlation": "uncorrelated"}, "needs an argument correlated"),
        ("rings.ring", {"subarrays_per_user": 4}, "subarrays_per_user=4: must be a whole number from 1 to 3"),
        ("rings.ring", {"network.path": "site.npz"}, "has no effect with network.path"),
        ("xlmimo.draw_cell_free", {"deployment.antennas": 2}, r"takes its numbers from array\.\*"),
    ],
)
def test_refusals(own, function, values, message):
    with pytest.raises(xlmimo.InputError, match=message):
        own(function, values, *values)


def test_impairments_reach_a_drawn_network():
    settings = fitted({f"impairments.{name}": value for name, value in asdict(REALISTIC).items()})
    assert settings.network(DROP).impairments == settings.example_site().network.impairments == REALISTIC


def test_a_files_impairments_count_unless_the_user_sets_others(tmp_path):
    path = str(tmp_path / "site.npz")
    xlmimo.save_network(replace(xlmimo.draw_network(4, num_subarrays=2), impairments=REALISTIC), path)
    file = {"network.path": path}

    def impairments(*chosen):
        return fitted(file | NO_IMPAIRMENTS, *chosen).network(DROP, 2).impairments

    assert impairments() == REALISTIC
    assert impairments("impairments.ue_evm") == replace(REALISTIC, ue_evm=0)
    assert not impairments("impairments")
    with pytest.raises(xlmimo.InputError, match="which this experiment does not model"):
        fitted(file)


def test_a_setting_that_a_file_fixes_may_only_repeat_what_it_holds(tmp_path):
    path = str(tmp_path / "site.npz")
    xlmimo.save_network(xlmimo.draw_network(4, num_subarrays=2, antennas=3), path)
    assert fitted({"network.path": path, "array.antennas": 3}, "array.antennas")["array.antennas"] == 3
    with pytest.raises(xlmimo.InputError, match=r"array\.antennas=4: has no effect with network\.path"):
        fitted({"network.path": path, "array.antennas": 4}, "array.antennas")


def test_each_setup_of_a_file_is_a_drop():
    file = {"network.path": str(CASES / "many_setups.mat"), "drops": 64}
    settings = fitted(file)
    assert (settings.num_setups, settings["drops"], fitted(file | {"split": "test"})["drops"]) == (4, 4, 64)
    for index in range(4):
        expected = xlmimo.load_network(file["network.path"], setup=index + 1)
        np.testing.assert_array_equal(settings.network(Drop(0, index), 6).covariance, expected.covariance)
    with pytest.raises(xlmimo.InputError, match=r"drops=64: must be .* 1 to 4 \(the set-ups in"):
        fitted(file, "drops")
    with pytest.raises(xlmimo.InputError, match=r"takes one: add network\.setup=1"):
        settings.example_site()
    assert fitted(file | {"network.setup": 1}).example_site().network.num_users == 6


def test_impairments_and_the_model_may_be_axes_with_a_file():
    axes = {"impairments.ue_evm": (0.0, 0.1), "channel.noise_dbm": (-90.0, -80.0), "array.antennas": 1}
    settings = fitted({"network.path": str(CASES / "complex_positions.mat")} | axes, *axes)
    point = replace(
        settings, by_name=settings.by_name | {"impairments.ue_evm": 0.1, "channel.noise_dbm": -80.0}
    )
    assert point.network(DROP).impairments.ue_evm == 0.1
    assert point.network(DROP).noise_power == pytest.approx(1e-11, abs=0)
    assert [len(places) for places in point.positions(DROP, 2)] == [2, 12]


def test_a_file_that_has_changed_is_read_again(tmp_path):
    path = tmp_path / "beta.npy"
    reading = {"network.axes": "KL", "network.power_dbm": 20, "network.noise_dbm": -90}
    for subarrays in (2, 3):
        np.save(path, np.full((4, subarrays), 1e-9))
        os.utime(path, (subarrays, subarrays))
        assert fitted({"network.path": str(path)} | reading).network(DROP).num_subarrays == subarrays


def test_a_deployment_may_be_the_function_itself():
    settings = fitted({"deployment._target_": lambda num_users, seed: draw_three_slope(num_users, seed)})
    np.testing.assert_array_equal(settings.network(DROP).gain, draw_three_slope(4, DROP.seed).gain)
    assert settings.positions(DROP) == (None, None)
