"""Channel files: .npz and .mat, in the library's layout, the book's layout and as snapshots."""

import io
import struct
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from channel.files.samples import (
    CONTAINERS,
    assert_same_physics,
    book,
    gaussian,
    native,
    random_network,
    refusal,
    without,
    write,
)

from xlmimo import Impairments, Network, draw_network
from xlmimo.channel.files import InputWarning, load_network, load_site, save_network
from xlmimo.channel.scenario import Scenario
from xlmimo.checks import InputError

pytestmark = pytest.mark.filterwarnings("error")

DATA = Path(__file__).parents[2] / "data"


def changed(variables, name, index, value):
    variables[name][index] = value
    return variables


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("seed", range(16))
def test_every_layout_gives_the_same_network_at_any_shape(tmp_path, container, seed):
    shape = np.random.default_rng(seed).integers(2, 4, 3)  # equal lengths hide swapped axes from shape checks
    shape[[bool(seed >> axis & 1) for axis in range(3)]] = 1
    network = random_network(seed, tuple(shape))
    for variables in (native(network), book(network), book(network, stacked=True)):
        sizes = {"K": 1} if shape[0] == 1 else {}  # or MATLAB's R would have three axes, and be in doubt
        assert_same_physics(load_network(write(tmp_path, container, **variables, **sizes)), network)


@pytest.mark.parametrize("container", CONTAINERS)
def test_single_precision_is_repaired(tmp_path, container):
    network = random_network(shape=(3, 2, 8), rank=1)
    variables = book(network)
    variables["R"] = variables["R"].astype(np.complex64)
    variables["R"][0, 1] *= np.float32(1 + 2e-7)
    assert np.linalg.eigvalsh(variables["R"].astype(complex).T).min() < -1e-11
    found = load_network(write(tmp_path, container, **variables))
    assert_same_physics(found, network, 1e-6)
    assert np.linalg.eigvalsh(found.covariance).min() > -1e-15
    assert np.array_equal(found.covariance, found.covariance.conj().swapaxes(-1, -2))


@pytest.mark.parametrize("container", CONTAINERS)
def test_real_arrays_without_a_mean_are_rayleigh(tmp_path, container):
    gains = np.arange(1.0, 7).reshape(2, 3)
    network = load_network(write(tmp_path, container, R=np.eye(4)[:, :, None, None] * gains, p=100))
    assert not network.los.any()
    assert np.array_equal(network.gain, gains.T)


def test_the_book_file_gives_its_own_error_covariances():
    reference = scipy.io.loadmat(DATA / "cell_free_book.mat")
    network = load_network(DATA / "cell_free_book.mat")
    assert network.power == pytest.approx([0.1] * 10)
    pilots = reference["pilotIndex"].ravel()
    snr = 4 * network.power[0] / network.noise_power
    R = network.covariance[0, 5]
    psi = snr * network.covariance[pilots == pilots[0], 5].sum(axis=0) + np.eye(4)
    np.testing.assert_allclose(R - snr * R @ np.linalg.solve(psi, R), reference["C"][:, :, 5, 0], rtol=1e-9)


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("stacked", [False, True])
def test_setups_are_chosen_and_counted_from_one(tmp_path, container, stacked):
    networks = [random_network(seed) for seed in range(3)]
    books = [book(network, stacked) for network in networks]
    both = {name: np.stack([one[name] for one in books], axis=-1) for name in ("R", "HMean")}
    path = write(tmp_path, container, **both, p=books[1]["p"])
    assert_same_physics(load_network(path, setup=2), networks[1])
    assert "holds 3 set-ups" in refusal(path)
    assert "setup=4: must be a whole number from 1 to 3" in refusal(path, setup=4)
    assert "HMean has shape" in refusal(write(tmp_path, container, **books[0] | {"R": both["R"]}), setup=1)


@pytest.mark.parametrize("container", CONTAINERS)
def test_snapshots_give_the_sample_mean_and_covariance(tmp_path, container):
    snapshots = 1e-6 * (gaussian(np.random.default_rng(0), 40, 2, 3, 4) + 1j)
    network = load_network(write(tmp_path, container, snapshots=snapshots), power_dbm=20, noise_dbm=-90)
    np.testing.assert_allclose(network.los, snapshots.mean(axis=0))
    np.testing.assert_allclose(network.covariance[1, 2], np.cov(snapshots[:, 1, 2].T))


@pytest.mark.parametrize(("count", "harm"), [(4, "singular"), (16, "about 50%")])
def test_few_snapshots_get_a_warning(tmp_path, count, harm):
    path = write(
        tmp_path, "npz", snapshots=gaussian(np.random.default_rng(0), count, 2, 3, 4), power=1, noise_power=1
    )
    with pytest.warns(InputWarning, match=f"N = {count} snapshots are too few for M = 4.*{harm}"):
        load_network(path)


def test_a_saved_network_comes_back_bit_for_bit(tmp_path):
    drawn = draw_network(3, num_subarrays=2)
    for network in (drawn, Network(drawn.los, drawn.covariance, 20, drawn.noise_power)):
        save_network(network, tmp_path / "site.npz")
        site = load_site(tmp_path / "site.npz")
        np.testing.assert_equal(native(site.network), native(network))
    assert (site.names, site.user_positions) == (("UE 0", "UE 1", "UE 2"), None)
    assert [path.name for path in tmp_path.iterdir()] == ["site.npz"]


def test_a_file_of_version_1_still_opens():
    network = load_network(Path(__file__).with_name("network_v1.npz"))
    assert network.los.tolist() == [[[1e-4, 2e-4j]], [[0, 0]]]
    assert network.covariance[0, 0].tolist() == [[2e-9, 1e-9j], [-1e-9j, 2e-9]]
    assert (network.power.tolist(), network.noise_power) == ([0.1, 0.2], 1e-13)


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "site.npz"
    path.write_bytes(b"old")
    script = (
        "import resource, sys, xlmimo, xlmimo.channel.files as files; network = xlmimo.draw_network(2);"
        "assert not {'h5py', 'scipy.io', 'pandas'} & set(sys.modules);"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999)); files.save_network(network, sys.argv[1])"
    )
    result = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert f"InputError: {path}: cannot be written" in result.stderr
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
    with pytest.raises(InputError, match=r"end the name in \.npz"):
        save_network(random_network(), tmp_path / "site.h5")


@pytest.mark.parametrize("name", ["site.npz", "site.mat"])
@pytest.mark.parametrize("shape", [(5, 3, 2), (1, 3, 2), (3, 1, 1), (2, 2, 2), (1, 1, 1)])
def test_a_network_is_saved_in_the_oldest_version_that_holds_it(tmp_path, name, shape):
    path, ideal = tmp_path / name, random_network(shape=shape)
    for version, impairments in enumerate([{}, {"ue_evm": 0.035}, {"known_phase_deg": 180}], start=1):
        save_network(network := replace(ideal, impairments=Impairments(**impairments)), path)
        assert (np.load(path) if name == "site.npz" else scipy.io.loadmat(path))["format_version"] == version
        assert load_network(path).impairments == network.impairments
        assert_same_physics(load_network(path), network)


def test_a_saved_mat_is_what_the_book_code_holds(tmp_path):
    network = random_network()
    save_network(network, tmp_path / "site.mat")
    saved = scipy.io.loadmat(tmp_path / "site.mat", mat_dtype=False)
    for name, expected in book(network, stacked=True).items():
        np.testing.assert_allclose(saved[name].squeeze(), expected)
    assert [saved[name].item() for name in "KLN"] == [5, 3, 2]
    assert {kind for *_, kind in scipy.io.whosmat(tmp_path / "site.mat")} == {"double"}
    np.testing.assert_allclose(
        10 ** (saved["gainOverNoisedB"].T / 10), network.gain / network.noise_power / 1e3
    )


def test_settings_supply_or_replace_the_powers(tmp_path):
    variables = native(random_network())
    for stored in (
        variables,
        without(variables, "power", "noise_power"),
        variables | {"power": 23, "noise_power": -96},
    ):
        network = load_network(write(tmp_path, "npz", **stored), power_dbm=10, noise_dbm=-90)
        np.testing.assert_allclose([*network.power, network.noise_power], [0.01] * 5 + [1e-12])
    weaker = load_network(DATA / "cell_free_book.mat", power_dbm=10)
    assert weaker.power / weaker.noise_power == pytest.approx([10] * 10)


BAD_NATIVE = {
    "no channels among its variables ('los', 'power', 'noise_power')": lambda v: without(v, "covariance"),
    "no power among": lambda v: without(v, "power"),
    "no noise_power among": lambda v: without(v, "noise_power"),
    "covariance has shape (2, 2, 3, 5)": lambda v: v | {"covariance": v["covariance"].T},
    "los has shape (3, 5, 2)": lambda v: v | {"los": v["los"].swapaxes(0, 1)},
    "contradicts power": lambda v: without(v, "los") | {"covariance": v["covariance"].swapaxes(0, 1)},
    "los[4, 1, 0] is (nan": lambda v: changed(v, "los", (4, 1, 0), np.nan),
    "covariance[3, 1] is not Hermitian": lambda v: changed(v, "covariance", (3, 1, 0, 1), 1e-12),
    "covariance[3, 1] is not positive": lambda v: changed(v, "covariance", (3, 1, 0, 0), -1e-12),
    "power holds 20, which looks like dBm": lambda v: v | {"power": 20},
    "power holds -3, which looks like dBm": lambda v: v | {"power": -3},
    "power holds 0, which looks like dBm": lambda v: v | {"power": 0},
    "noise_power is -96, which looks like dBm": lambda v: v | {"noise_power": -96},
    "noise_power has shape (3,)": lambda v: v | {"noise_power": np.ones(3)},
    "power must hold real numbers": lambda v: v | {"power": 0.1j},
    "power holds <U3 values": lambda v: v | {"power": "0.1"},
    "los is empty": lambda v: v | {"los": []},
    "LoS would be ignored": lambda v: without(v, "los") | {"LoS": v["los"]},
    "HMean would be ignored": lambda v: without(v, "los") | {"HMean": v["los"]},
    "both covariance and R": lambda v: v | {"R": 1},
    "format_version=4 is newer": lambda v: {"format_version": 4},
    "ue_evm=3.5: must be a fraction": lambda v: v | {"ue_evm": 3.5},
    "snapshots has shape (5, 3, 2)": lambda v: {"snapshots": v["los"]},
    "N at least 2": lambda v: {"snapshots": v["los"][None]},
    "los would be ignored": lambda v: {"snapshots": v["covariance"], "los": v["los"]},
}
BAD_BOOK = {
    "no p among": lambda v: without(v, "p"),
    "R has shape (5, 3, 2, 2)": lambda v: v | {"R": v["R"].T},
    "HMean has shape (5, 3, 2)": lambda v: v | {"HMean": v["HMean"].T},
    "HMean has shape (5, 6)": lambda v: v | {"HMean": v["HMean"].reshape(6, 5).T},
    "R(1, 2, 3, 4) is (inf": lambda v: changed(v, "R", (0, 1, 2, 3), np.inf),
    "R(:, :, 3, 4) is not Hermitian": lambda v: changed(v, "R", (0, 1, 2, 3), 1),
    "R(:, :, 3, 4) is not positive": lambda v: changed(v, "R", (0, 0, 2, 3), -1),
    "contradicts D": lambda v: {"R": v["R"].swapaxes(2, 3), "p": 100.0, "D": np.ones((3, 5))},
    "contradicts K": lambda v: {"R": v["R"].swapaxes(2, 3), "p": 100.0, "L": 3.0, "K": 5.0},
    "p holds -10, which looks like dBm": lambda v: v | {"p": -10.0},
    "Hmean would be ignored": lambda v: without(v, "HMean") | {"Hmean": v["HMean"]},
    "noise_power would be ignored": lambda v: v | {"noise_power": 1e-13},
}


@pytest.mark.parametrize("cause", BAD_NATIVE)
def test_a_bad_npz_is_refused_by_cause(tmp_path, cause):
    assert cause in refusal(write(tmp_path, "npz", **BAD_NATIVE[cause](native(random_network()))))


@pytest.mark.parametrize("container", ["v7", "v7.3"])
@pytest.mark.parametrize("cause", BAD_BOOK)
def test_a_bad_mat_is_refused_in_matlab_terms(tmp_path, container, cause):
    assert cause in refusal(write(tmp_path, container, **BAD_BOOK[cause](book(random_network()))))


@pytest.mark.parametrize(
    "options",
    [
        {"setup": 1},
        {"power_unit": "W"},
        {"encoding": "utf-8"},
        {"subarrays_path": "a.csv"},
        {"scenario": Scenario()},
        {"seed": 1},
    ],
)
def test_an_option_without_effect_is_refused(options):
    message = refusal(DATA / "street_canyon.npz", **options)
    assert next(iter(options)) in message
    assert "would be ignored" in message


def test_the_noise_cannot_be_replaced_once_it_is_divided_out():
    assert "noise_dbm=-90 cannot apply" in refusal(DATA / "cell_free_book.mat", noise_dbm=-90)


def test_doubtful_files_get_a_warning(tmp_path):
    variables = native(random_network())
    with pytest.warns(InputWarning, match="if direct is the LoS part, name it los"):
        load_network(write(tmp_path, "npz", **without(variables, "los"), direct=variables["los"]))
    with pytest.warns(InputWarning, match="SNR of -100 dB"):
        load_network(write(tmp_path, "v7", R=1e-12 * np.eye(2), p=100))
    save_network(load_network(DATA / "cell_free_book.mat"), tmp_path / "book.npz")
    with pytest.warns(InputWarning, match="normalised gains.*as 0 dBm"):
        load_network(tmp_path / "book.npz", noise_dbm=-94)


def test_what_is_no_channel_file_is_refused(tmp_path):
    assert "no such file" in refusal(tmp_path / "absent.npz")
    assert "is not a file" in refusal(tmp_path)
    for name, content, cause in [
        ("a.npz", b"", "empty"),
        ("a.npz", b"\x80\x04N.", "not an .npz archive"),
        ("a.mat", b"# Created by Octave", "save('-v7'"),
        ("a.ods", b"PK", "unknown kind of file"),
    ]:
        (tmp_path / name).write_bytes(content)
        assert cause in refusal(tmp_path / name)


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return Path.touch, (tmp_path / "unpickled",)

    network, pickled = random_network(), np.array([Marker()])
    assert "los holds pickled objects" in refusal(
        write(tmp_path, "npz", **native(network) | {"los": pickled})
    )
    assert_same_physics(load_network(write(tmp_path, "npz", **native(network), notes=pickled)), network)
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize("name", [b"note", b"HMean"])
def test_a_matlab_object_matters_only_where_an_array_is_needed(tmp_path, name):
    path = write(tmp_path, "v7", R=np.eye(2), p=100, label="text", settings={"a": 1})
    packed = struct.pack("<HH4s", 1, 4, name) if len(name) == 4 else struct.pack("<II8s", 1, 5, name)
    body = struct.pack("<4I", 6, 8, 17, 0) + packed + struct.pack("<HH4s", 1, 4, b"MCOS")
    path.write_bytes(path.read_bytes() + struct.pack("<II", 14, len(body)) + body)
    if name == b"note":
        assert load_network(path).gain.tolist() == [[1]]
    else:
        assert "HMean holds MATLAB object data" in refusal(path)


def test_v73_text_and_links_are_not_taken_for_numbers(tmp_path):
    path = write(tmp_path, "v7.3", R=np.eye(2), p=np.uint16(53))
    with h5py.File(path, "r+") as file:
        file["p"].attrs["MATLAB_class"] = np.bytes_("char")
    assert "p holds MATLAB char data" in refusal(path)
    with h5py.File(path, "r+") as file:
        file["HMean"] = h5py.ExternalLink(tmp_path / "other.h5", "HMean")
    assert "HMean holds a link" in refusal(path)


@pytest.mark.parametrize("container", CONTAINERS)
def test_the_size_is_checked_before_unpacking(tmp_path, monkeypatch, container):
    path = write(tmp_path, container, R=np.zeros((4, 4, 2, 2)), p=100.0)

    def unpack(*_, **__):
        pytest.fail("unpacked")

    monkeypatch.setattr(np.lib.format, "read_array", unpack)
    monkeypatch.setattr(scipy.io, "loadmat", unpack)
    monkeypatch.setattr(h5py.Dataset, "__getitem__", unpack)
    assert "needs 1,024 bytes, above the limit of 1,023" in refusal(path, max_bytes=1023)
    with pytest.raises(pytest.fail.Exception, match="unpacked"):
        load_network(path, max_bytes=1024)


def test_the_default_limit_holds_for_headers_and_for_estimates(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<c16", "fortran_order": False, "shape": (999,) * 4}
    )
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive:
        archive.writestr("covariance.npy", header.getvalue())
    assert "limit of 2,147,483,648" in refusal(tmp_path / "huge.npz")
    assert "the covariance of snapshots" in refusal(
        write(tmp_path, "npz", snapshots=np.ones((2, 1, 1, 20000)))
    )


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_truncated_file_is_refused(tmp_path, container):
    variables = book(random_network())
    path = write(
        tmp_path, container, R=variables["R"], p=100.0, other=np.arange(99.0), HMean=variables["HMean"]
    )
    whole = path.read_bytes()
    lengths = set(np.random.default_rng(0).integers(2, len(whole), 60))
    if container in ("v5", "v7"):  # cut exactly between two variables, such a file is a valid shorter one
        end = 128  # of the header; each variable then starts with its type and its size
        while end < len(whole):
            lengths.discard(end)
            end += 8 + int.from_bytes(whole[end + 4 : end + 8], "little")
    for length in lengths:
        path.write_bytes(whole[:length])
        assert "truncated" in refusal(path)


def test_a_damaged_npz_is_refused_or_read_correctly(tmp_path):
    network = random_network(shape=(2, 1, 2))
    path = write(tmp_path, "npz", **without(native(network), "los"), los=network.los)
    whole = path.read_bytes()
    for at in range(0, len(whole), 5):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :])
        try:
            found = load_network(path)
        except InputError as error:
            assert "\n" not in str(error)
        else:
            assert_same_physics(found, network)
