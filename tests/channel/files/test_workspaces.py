"""Workspaces of public MATLAB codes are read rightly or refused, and every cure ends at the right network."""

import h5py
import numpy as np
import pytest
import scipy.io
from channel.files.samples import (
    CASES,
    CONTAINERS,
    advised,
    assert_same_physics,
    book,
    gaussian,
    native,
    random_network,
    refusal,
    without,
    write,
)

from xlmimo import Network, load_network
from xlmimo.channel.files import InputWarning, load_site
from xlmimo.channel.network import subset

pytestmark = pytest.mark.filterwarnings("error")

SWAP = "R = permute(R, [1 2 4 3 5])"


def workspace(name):
    return {key: value for key, value in scipy.io.loadmat(CASES / name).items() if not key.startswith("__")}


@pytest.fixture
def load(tmp_path):
    return lambda variables, **options: load_network(write(tmp_path, "v7", **variables), **options)


@pytest.fixture
def refused(tmp_path):
    return lambda variables, **options: refusal(write(tmp_path, "v7", **variables), **options)


def rayleigh(network):
    return Network(0 * network.los, network.covariance, network.power, network.noise_power)


def multicell(variables):
    """The network of a multi-cell workspace, link by link."""
    R, gain_db = variables["R"], variables["channelGainOverNoise"]
    per_cell, cells, _ = gain_db.shape
    covariance = np.zeros((per_cell * cells, cells, *R.shape[:2]), complex)
    for user, cell, array in np.ndindex(gain_db.shape):
        link = (user, cell, array)
        covariance[cell * per_cell + user, array] = R[:, :, *link] * 10 ** (gain_db[link] / 10)
    return Network(np.zeros(covariance.shape[:3]), covariance, 0.1, 1e-3)


def test_single_antenna_access_points_are_read(load):
    variables, right = (
        workspace("single_antenna_aps.mat"),
        load_network(CASES / "single_antenna_aps_right.mat"),
    )
    assert_same_physics(load(variables, power_unit="W"), right)
    assert_same_physics(load(variables | {"HMean": np.ones((6, 9, 4))}, power_unit="W"), right)
    with pytest.warns(InputWarning, match="read as one UE: add network.axes=MMK for covariances of 4 UEs"):
        load(without(variables, "K", "channelGain"), power_unit="W")
    assert_same_physics(load(without(variables, "K"), axes="MMK", power_unit="W"), right)


@pytest.mark.parametrize(("shape", "sizes"), [((3, 1, 4), {}), ((3, 2, 3), {"L": 2, "N": 3})])
def test_one_matrix_per_ue_is_one_array_or_the_stated_blocks(load, shape, sizes):
    network = random_network(shape=shape)
    variables = book(network, stacked=True)
    links = np.moveaxis(variables["R"], (3, 2), (0, 1))
    variables["R"] = np.dstack([scipy.linalg.block_diag(*blocks) for blocks in links])
    assert_same_physics(load(variables | sizes | {"K": 3}), network)


def test_uncorrelated_fading_at_one_array_stays_one_array(load):
    assert load({"R": np.eye(4)[..., None] * [1, 2, 3], "K": 3, "p": 100}).los.shape == (3, 1, 4)


def test_a_multicell_workspace_is_read_with_its_gains(load, refused):
    variables = workspace("multicell_workspace.mat")
    network = load(variables)
    best_snr_db = 10 * np.log10(100 * network.gain.max(axis=1))
    assert (len(best_snr_db), best_snr_db.min().round(1), best_snr_db.max().round(1)) == (12, -0.2, 14.2)
    assert_same_physics(network, multicell(variables))
    assert_same_physics(load(without(variables, "K", "L", "M")), network)
    with pytest.warns(InputWarning, match="the file says K = 2"):  # left over from a loop
        assert_same_physics(load(variables | {"K": 2}), network)
    first = {"R": variables["R"][:, :, :1], "channelGainOverNoise": variables["channelGainOverNoise"][:1]}
    assert_same_physics(load(variables | first | {"K": 1}), subset(network, slice(0, 12, 3)))
    assert "R holds cells and no set-ups" in refused(variables, setup=1)
    variables["R"][0, 0, 2, 1, 3] = -1
    variables["R"][1, 1, 2, 1, 3] = 3
    assert "R(:, :, 3, 2, 4) is not positive" in refused(variables)


@pytest.mark.parametrize(("per_cell", "users"), [(1, 1), (2, 2), (3, 9)])
def test_cells_that_could_be_setups_are_asked_about(load, refused, per_cell, users):
    network = rayleigh(random_network(shape=(3 * per_cell, 3, 2)))
    R = book(network)["R"].swapaxes(2, 3).reshape(2, 2, 3, per_cell, 3).swapaxes(2, 3)
    variables = {"R": R, "p": network.power * 1e3}
    assert_same_physics(load(variables, **advised(refused(variables), "3 cells")), network)
    assert_same_physics(load(variables | {"K": users}), network)


def test_a_multicell_r_with_swapped_axes_is_refused(load, refused):
    variables = workspace("multicell_after_advice.mat")
    message = refused(variables, setup=1)
    assert "the same gain, and the gains seem to be in channelGainOverNoise" in message
    assert SWAP in message
    variables["R"] = variables["R"].swapaxes(2, 3)
    assert_same_physics(load(variables), multicell(variables))


def test_separate_gains_of_unknown_unit_are_refused(load, refused):
    network = rayleigh(random_network())
    variables = without(book(network), "HMean")
    gain = network.gain.T / network.noise_power / 1e3
    variables |= {"R": variables["R"] / gain, "beta": gain}
    assert "save them as gainOverNoisedB, of shape (3, 5)" in refused(variables)
    assert_same_physics(load(variables | {"gainOverNoisedB": 10 * np.log10(gain)}), network)
    with pytest.warns(InputWarning, match="every link has the same gain"):
        load(without(variables, "beta"))
    assert_same_physics(load(variables | {"R": variables["R"] * gain}), network)


def test_a_normalised_rician_workspace_is_refused(load, refused):
    network = random_network()
    variables, gain = book(network), network.gain.T / network.noise_power / 1e3
    variables["gainOverNoisedB"] = 10 * np.log10(gain)
    normalised = {"R": variables["R"] / gain, "HMean": variables["HMean"] / np.sqrt(gain)}
    assert "scale R and its mean" in refused(variables | normalised)
    assert_same_physics(load(variables), network)


@pytest.mark.parametrize("container", CONTAINERS)
def test_gains_that_agree_with_the_channels_pass_in_any_unit(tmp_path, container):
    network = random_network()
    gain = network.gain
    for stated in (
        {"beta": gain},
        {"pathLoss": -10 * np.log10(gain.T)},
        {"betaLoS": gain**2, "gain": 9 * gain},
    ):
        assert_same_physics(load_network(write(tmp_path, container, **book(network), **stated)), network)
    for stated in ({"channelGain": gain**3}, {"gainOverNoisedB": 10 * np.log10(gain.T)}):
        with pytest.warns(InputWarning, match=f"{next(iter(stated))} looks like the links' gains"):
            load_network(write(tmp_path, container, **book(network), **stated))


def test_the_gains_of_the_chosen_setup_are_compared(load):
    networks = [rayleigh(random_network(seed)) for seed in range(2)]
    R = np.stack([book(network)["R"] for network in networks], axis=-1)
    variables = {"R": R, "p": 100, "gainOverNoisedB": 10 * np.log10(np.trace(R).real / 2), "K": 5, "L": 3}
    np.testing.assert_allclose(load(variables, setup=2).gain.T, np.trace(R[..., 1]).real / 2)


@pytest.mark.parametrize(
    "sizes", [{"L": 3, "N": 2}, {"M": 3, "N": 2}, {"M": 3, "L": 2}, {"M": 6}, {"M": [8, 16]}]
)
def test_codes_differ_in_what_m_counts(load, sizes):
    assert_same_physics(load(book(random_network()) | sizes | {"K": 5}), random_network())


@pytest.mark.parametrize("layout", [book, native])
@pytest.mark.parametrize("name", "KLMN")
def test_a_size_that_contradicts_the_reading_is_pointed_out(load, layout, name):
    with pytest.warns(
        InputWarning, match=f"5 UEs and 3 subarrays of 2 antennas, but the file says {name} = 7"
    ):
        assert_same_physics(load(layout(random_network()) | {name: 7}), random_network())


def test_both_cures_for_swapped_axes(load, refused):
    network = rayleigh(random_network())
    right = without(book(network), "HMean")
    swapped = right | {"R": right["R"].swapaxes(2, 3), "K": 5}
    for variables in (swapped, right | {"D": np.ones((5, 3))}):
        assert_same_physics(load(variables, **advised(refused(variables), "of 5 UEs")), network)
    assert_same_physics(load(right | {"D": np.ones((5, 3)), "K": 5}), network)


@pytest.mark.parametrize("name", ["h_LoS_AP", "meanChannel", "gbar"])
def test_a_mean_under_another_name_is_pointed_out_at_single_antennas_too(load, name):
    network = random_network(shape=(5, 3, 1))
    variables = book(network, stacked=True) | {"probLoS": np.ones((3, 5))}
    with pytest.warns(InputWarning, match=f"if {name} is the LoS part, name it HMean"):
        load(without(variables, "HMean") | {name: variables["HMean"]})
    assert_same_physics(load(variables), network)


def test_a_workspace_in_watts(load):
    variables = workspace("p_in_watts.mat")
    covariance = variables["R"].transpose(3, 2, 0, 1)
    right = Network(np.zeros(covariance.shape[:3]), covariance, 0.2, 1)
    with pytest.warns(InputWarning, match="If both are in W, the SE is right.*power_unit .* to W"):
        network = load(variables)
    np.testing.assert_allclose(network.power / network.noise_power, 0.2)
    with pytest.warns(InputWarning, match="30 dB too high: set power_unit"):
        load(variables, power_dbm=23)
    assert_same_physics(load(variables, power_unit="W"), right)
    assert_same_physics(load(variables, power_unit="W", power_dbm=23), right, 3e-3)


def test_p_alone_in_another_unit(load):
    network = random_network()
    variables = book(network)
    with pytest.warns(InputWarning, match=r"If p alone is in W, run p = 1000 \* p"):
        load(variables | {"p": network.power})
    assert_same_physics(load(variables | {"p": 1000 * network.power}), network)
    assert load(variables | {"p": 0.1}, power_dbm=20, power_unit="mW").noise_power == 1e-3
    with pytest.warns(InputWarning, match=r"in dBm, run p = 10 \.\^ \(p / 10\); if not, set power_unit"):
        assert load(variables | {"p": 20}).power == pytest.approx([0.02] * 5)
    assert load(variables | {"p": 10 ** (20 / 10)}).power == pytest.approx([0.1] * 5)
    assert load(variables | {"p": 20}, power_unit="mW").power == pytest.approx([0.02] * 5)


def test_the_fields_of_a_struct_are_variables(tmp_path):
    fields = workspace("R_in_struct.mat")["setup"][0, 0]
    assert np.array_equal(
        load_network(CASES / "R_in_struct.mat").covariance, fields["R"].transpose(3, 2, 0, 1)
    )
    assert "the struct setup" in refusal(CASES / "R_in_struct.mat", max_bytes=1000)

    network, path = random_network(), tmp_path / "site.mat"
    inner = without(book(network), "p") | {"label": "text", "more": {"R": 1}}
    scipy.io.savemat(path, {"a": inner, "other": {"K": 9}, "p": network.power * 1e3, "tau_c": 200})
    assert_same_physics(load_network(path), network)
    assert load_site(path).coherence_length == 200
    scipy.io.savemat(path, {"a": inner, "b": inner})
    assert "the structs a and b could each be meant" in refusal(path)
    with h5py.File(write(tmp_path, "v7.3", **book(network)), "r+") as file:
        for name in ("R", "HMean"):
            file.move(name, f"setup/{name}")
    assert_same_physics(load_network(path), network)


def test_snapshots_whose_phase_turns_get_a_warning():
    with pytest.warns(InputWarning, match="for 4 of 4 UEs .* phase turns .* save los and covariance for one"):
        turning = load_network(CASES / "subcarriers_as_snapshots.npz")
    cured = load_network(CASES / "subcarriers_right.npz")
    shares = [np.mean(abs(network.los) ** 2) / network.gain.mean() for network in (turning, cured)]
    assert shares == pytest.approx([0.001, 0.92], abs=0.005)


@pytest.mark.parametrize("count", [10, 20, 50, 200])
@pytest.mark.parametrize("los", [0, 1, 10])
def test_ordinary_fading_gets_no_such_warning(tmp_path, count, los):
    snapshots = los + gaussian(np.random.default_rng(0), count, 100, 1, 1)
    assert load_network(write(tmp_path, "npz", snapshots=snapshots, power=1, noise_power=1)).num_users == 100
