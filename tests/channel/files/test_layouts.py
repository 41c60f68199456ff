"""Any variable in any order, and matrices of gains. Advice is followed to the right network."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from channel.files.samples import (
    CASES,
    advised,
    assert_same_physics,
    followed,
    gaussian,
    native,
    random_network,
    refusal,
    write,
)

import xlmimo
from xlmimo import load_network
from xlmimo.channel.files import InputWarning, load_setups, load_site
from xlmimo.schemes import Scheme

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*the file says K = 12")

POWERS = {"power_dbm": 20, "noise_dbm": -95}
RIGHT = load_network(CASES / "gain_matrix_right.npz")
BOOK = load_network(CASES / "book_right.mat")
BETA = RIGHT.gain.T
DB = 10 * np.log10(BETA)


def best_snr_db(network):
    return 10 * np.log10(network.power * network.gain.max(axis=1) / network.noise_power)


@pytest.mark.parametrize("name", ["gain_matrix.mat", "gain_matrix.npz"])
def test_a_gain_matrix_gives_the_known_se(name):
    assert advised(refusal(CASES / name)).keys() == POWERS.keys()
    network = load_network(CASES / name, **POWERS)
    assert_same_physics(network, RIGHT)
    assert best_snr_db(network) == pytest.approx([29.7, 17.4, 24.3, 11.4, 7.4, 21.3], abs=0.05)
    allocation = xlmimo.Allocation([0, 1, 2] * 2, np.ones((6, 12)), 3)
    scheme = Scheme(operation="distributed", combiner="mr", weights="equal", method="closed_form")
    se = scheme.sample(network, allocation, 200, 1, 0, 0)[0]
    assert se == pytest.approx([0.995, 0.665, 1.183, 0.334, 0.257, 0.941], abs=5e-4)


def test_the_books_covariances_under_another_name_order_or_scale():
    assert_same_physics(followed(CASES / "R_AP.mat", "R_AP"), BOOK)
    assert "contradicts pilotIndex" in refusal(CASES / "users_before_aps.mat")
    assert_same_physics(followed(CASES / "users_before_aps.mat", ""), BOOK)
    with pytest.warns(InputWarning, match="not over the noise") as caught:
        load_network(CASES / "plain_gains.mat")
    assert advised(str(caught[0].message)).keys() == {"noise_dbm"}
    assert_same_physics(load_network(CASES / "plain_gains.mat", noise_dbm=-95), BOOK)


def test_gains_per_antenna_scale_a_normalised_r_on_both_sides():
    network = load_network(CASES / "per_antenna_gains.mat")
    assert best_snr_db(network) == pytest.approx([8.4, 13.6, 11.7, 25.0, 9.2, 12.8], abs=0.05)
    stored = scipy.io.loadmat(CASES / "per_antenna_gains.mat")
    root = np.diag(10 ** (stored["channelGainOverNoise"][:, 2] / 20))
    np.testing.assert_allclose(network.covariance[2, 0], root @ stored["R"][..., 2] @ root)


@pytest.mark.parametrize("seed", range(24))
def test_any_order_of_axes_gives_the_same_setups(tmp_path, seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, 4, 3))
    networks = [random_network(setup, shape) for setup in range(rng.integers(1, 3))]
    los, covariance = (np.stack([native(one)[name] for one in networks]) for name in ("los", "covariance"))
    letters = "".join(rng.permutation(list("SKLMM")))
    rows, mean = letters.replace("M", "m", 1), letters.replace("M", "", 1)
    variables = {"C": np.einsum(f"SKLmM->{rows}", covariance), "los": np.einsum(f"SKLM->{mean}", los)}
    path = write(
        tmp_path, ["npz", "v7", "v7.3"][seed % 3], **variables, power=networks[0].power, noise_power=2e-13
    )
    for site, expected in zip(load_setups(path, variable="C", axes=letters), networks, strict=True):
        assert np.array_equal(site.network.los, expected.los)
        assert np.array_equal(site.network.covariance, expected.covariance)


def test_snapshots_in_another_order(tmp_path):
    snapshots = 1e-6 * gaussian(np.random.default_rng(0), 3, 2, 4, 50)
    network = load_network(write(tmp_path, "v7", H=snapshots), variable="H", axes="L x M x K x N", **POWERS)
    np.testing.assert_allclose(network.covariance[3, 1], np.cov(snapshots[1, :, 3]))


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize(
    "witness",
    [
        {"K": 6},
        {"pilotIndex": np.ones(6)},
        {"D": np.ones((12, 6))},
        {"p": np.full(6, 100)},
        {"UEpositions": np.arange(6) * 1j},
        {"APpositions": np.ones((12, 2))},
    ],
)
def test_whatever_the_file_tells_decides_between_k_and_l(tmp_path, witness, swapped):
    path = write(tmp_path, "v7", beta=BETA.T if swapped else BETA, **witness)
    assert_same_physics(load_network(path, **POWERS), RIGHT)


@pytest.mark.parametrize(
    "others",
    [
        {},
        {"M": 12},
        {"K": 12, "pilotIndex": np.ones(6)},
        {"M": 12, "p": np.ones(12)},
        {"D": np.ones((6, 12))},
    ],
)
def test_k_and_l_are_never_guessed(tmp_path, others):
    assert_same_physics(followed(write(tmp_path, "npz", beta=BETA, **others), "of 6 UEs", **POWERS), RIGHT)


def test_a_square_matrix_and_a_third_axis_are_asked_about(tmp_path):
    assert "network.axes=KL" in refusal(write(tmp_path, "v7", beta=BETA[:6], K=6), **POWERS)
    path = write(tmp_path, "npz", beta=np.stack([2 * BETA, BETA]), K=6)
    assert_same_physics(followed(path, "2 set-ups", setup=2, **POWERS), RIGHT)


@pytest.mark.parametrize(
    ("variables", "conditions", "options"),
    [
        ({"beta_dB": DB}, [], POWERS),
        ({"pathloss": -DB}, ["path losses"], POWERS),
        ({"G": BETA, "SE": np.ones((3, 2))}, ["G"], POWERS),
        ({"gainOverNoisedB": DB + 95, "p": 100}, [], {}),
        ({"beta": DB + 95}, ["power_dbm"], {}),
        ({"beta": BETA * 10**9.5, "p": 100}, ["ratios"], {}),
        ({"beta": BETA, "power": 0.1, "noise_power": 10**-12.5}, [], {}),
        ({"beta": BETA, "p": 0.1}, [], {"noise_dbm": -95, "power_unit": "W"}),
        ({"beta": BETA + 0j}, [], POWERS),
    ],
)
def test_gains_in_any_unit(tmp_path, variables, conditions, options):
    assert_same_physics(followed(write(tmp_path, "v7", K=6, **variables), *conditions, **options), RIGHT)


def test_weak_gains_over_the_noise_and_links_without_signal(tmp_path):
    path = write(tmp_path, "npz", beta=[[-40, -np.inf]], p=100)
    assert followed(path, "over the noise", variable="beta", axes="KL").gain.tolist() == [[1e-4, 0]]


def test_antennas_of_a_gain_matrix(tmp_path):
    np.save(path := tmp_path / "beta.npy", BETA)
    assert_same_physics(followed(path, "of 6 UEs", **POWERS), RIGHT)
    four = load_network(path, axes="LK", antennas=4, **POWERS)
    assert np.array_equal(four.covariance, BETA.T[..., None, None] * np.eye(4))
    assert_same_physics(followed(path, "access points", axes="MK", **POWERS), RIGHT)
    assert followed(path, "one array", axes="MK", **POWERS).covariance.shape == (6, 1, 12, 12)
    split = load_network(path, axes="MK", antennas=3, **POWERS)
    assert np.array_equal(split.covariance[2, 1], np.diag(BETA[3:6, 2]))
    np.save(path, BETA.reshape(4, 3, 6))
    assert_same_physics(load_network(path, axes="LMK", **POWERS), split)
    assert "the covariance of shape" in refusal(path, axes="LKS", setup=1, antennas=10**5, **POWERS)


def test_gains_beside_covariances_of_an_unknown_name_are_not_taken_for_all_there_is(tmp_path):
    variables = {"R_AP": BOOK.covariance.transpose(2, 3, 1, 0), "gainOverNoisedB": DB + 95, "p": 100}
    assert_same_physics(followed(write(tmp_path, "v7", **variables), ""), BOOK)


def test_positions_beside_channels_are_kept(tmp_path):
    places = {"UEpositions": np.arange(6) + 2j, "APpositions": np.arange(12) + 1j}
    site = load_site(write(tmp_path, "v7", beta=BETA, **places), **POWERS)
    assert (site.user_positions[5].tolist(), site.subarray_positions.shape) == ([5, 2, 0], (12, 3))
    assert "variable=G " in refusal(write(tmp_path, "v7", G=BETA, **places))


def _workbook(path):
    book = openpyxl.Workbook()
    for row in [["gains"], [None, *"abcdef"], *([f"AP {at}", *row] for at, row in enumerate(BETA))]:
        book.active.append(row)
    book.save(path)


NAMED = pd.DataFrame(BETA, [f"AP {at}" for at in range(12)], [f"UE {at}" for at in range(6)])
TABLES = {
    "commas.csv": lambda path: np.savetxt(path, BETA, delimiter=","),
    "spaces.txt": lambda path: np.savetxt(path, DB, "%25.16e", header="gains in dB"),
    "pandas.csv": pd.DataFrame(BETA).to_csv,
    "numbered.csv": pd.DataFrame(DB, range(100, 124, 2)).to_csv,
    "no_index.csv": lambda path: pd.DataFrame(DB).to_csv(path, index=False),
    "named.csv": lambda path: NAMED.to_csv(path, sep=";", decimal=",", encoding="utf-16"),
    "sheet.xlsx": _workbook,
}


@pytest.mark.parametrize("name", TABLES)
def test_a_matrix_in_a_table(tmp_path, name):
    TABLES[name](tmp_path / name)
    assert_same_physics(followed(tmp_path / name, "row is a subarray", **POWERS), RIGHT)


@pytest.mark.parametrize(
    "text", ["n/a,-80,-90\nn/a,-85,-95", "-80,,-90\n-85,,-95", "a,b,c\n-80,-90,\n-85,-95,"]
)
def test_a_column_without_numbers_is_pointed_out(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    with pytest.warns(InputWarning, match="left out"):
        network = load_network(tmp_path / "a.csv", axes="KL", **POWERS)
    np.testing.assert_allclose(10 * np.log10(network.gain), [[-80, -90], [-85, -95]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("-80,-90\n-85", "row 2 has 1 cells and row 1 has 2"),
        ("nan,nan\n-85,-90", "row 1 has column 1='nan'"),
        ("n/a,-80\n-85,-90", "row 1 has column 1='n/a'"),
        ("a,-80\nTotal,-80", "row 2 looks like a summary"),
        ("x,y\n", "holds no matrix"),
    ],
)
def test_a_bad_matrix_is_refused_by_cause(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    assert cause in refusal(tmp_path / "a.csv", axes="LK", **POWERS)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"axes": "NNLK"}, "M for antennas"),
        ({"axes": "MMLK"}, "which axes=MMLK does not fit"),
        ({"variable": "Beta"}, "is not among its variables ('beta', 'K')"),
        ({"gain_unit": "dBm"}, "must be one of linear, dB, loss_dB"),
        ({"setup": 1}, "setup would be ignored"),
    ],
)
def test_bad_options_are_refused(options, cause):
    assert cause in refusal(CASES / "gain_matrix.npz", **POWERS | options)
    assert "antennas would be ignored" in refusal(CASES / "book_right.mat", antennas=2)
