"""allocation.json, and allocations from MATLAB."""

import json
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from channel.files.samples import CASES, write

from xlmimo import Allocation
from xlmimo.allocation.files import load_allocation, save_allocation
from xlmimo.channel.files import InputWarning
from xlmimo.checks import InputError

VERSION_1 = Path(__file__).with_name("allocation_v1.json")
BOOK = Path(__file__).parents[1] / "data" / "cell_free_book.mat"


@pytest.mark.parametrize("seed", range(16))
def test_a_saved_allocation_comes_back_bit_for_bit(tmp_path, seed):
    rng = np.random.default_rng(seed)
    users, subarrays, length = rng.integers([1, 1, 0], 5)
    allocation = Allocation(
        pilots := rng.integers(-1, length, users),
        serving := rng.random((users, subarrays)) < 0.5,
        length,
        rng.random(users) ** 9 if seed % 2 else None,
        rng.random((users, subarrays)) if seed % 3 else None,
        pilot_power=rng.random(users) if seed % 4 == 1 else None,
        downlink_power=[
            None,
            None,
            (pilots >= 0) * serving.any(axis=1) * 0.3,
            serving * (pilots[:, None] + 1) / 7,
        ][seed // 4],
    )
    save_allocation(allocation, tmp_path / "a.json")
    np.testing.assert_equal(vars(load_allocation(tmp_path / "a.json")), vars(allocation))
    is_old = allocation.pilot_power is None and allocation.downlink_power is None
    saved = json.loads((tmp_path / "a.json").read_text())
    assert saved["format_version"] == (1 if is_old else 2)
    assert (saved.keys() == json.loads(VERSION_1.read_text()).keys()) == is_old

    save_allocation(allocation, tmp_path / "a.mat")
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # some powers are below 1 mW
        again = load_allocation(tmp_path / "a.mat")
    for name in ("pilots", "pilot_length", "weights"):
        np.testing.assert_equal(getattr(again, name), getattr(allocation, name))
    assert np.array_equal(again.serving, allocation.serving & allocation.scheduled[:, None])
    for name in ("power", "pilot_power", "downlink_power"):
        power = getattr(allocation, name)
        if users * subarrays > 1:  # MATLAB cannot tell a vector from a matrix of one entry
            assert getattr(again, name) == (None if power is None else pytest.approx(power))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_file_of_version_1_still_opens(tmp_path, encoding):
    (tmp_path / "a.json").write_text(VERSION_1.read_text(), encoding, newline="\r\n")
    allocation = load_allocation(tmp_path / "a.json")
    assert (allocation.pilots.tolist(), allocation.pilot_length) == ([1, -1, 0], 2)
    assert allocation.serving.tolist() == [[True, False], [False, False], [True, True]]
    assert allocation.power.tolist() == [0.1, 0, 0.025]
    assert allocation.weights.tolist() == [[1, 0], [0, 0], [0.25, 0.75]]


def edited(**changes):
    return json.dumps(json.loads(VERSION_1.read_text()) | changes)


BAD = {
    "empty": "",
    "not valid JSON": VERSION_1.read_text()[:-9],
    "not an allocation": "[1, 2]",
    "format_version is missing": "{}",
    "format_version=3 is newer": edited(format_version=3, bands=[1]),
    "'powers' would be ignored": edited(powers=[1, 1, 1]),
    "'pilots' is given twice": '{"pilots": [0], "pilots": [1]}',
    "pilots[0]=2": edited(pilots=[2, 1, 1]),
    "pilots[1] is false: write a number": edited(pilots=[0, False, 1]),
    "pilots[1] is null": edited(pilots=[0, None, 1]),
    'power[0] is "0.1"': edited(power=["0.1", "n/a", 1]),
    "weights[2][1] is true": edited(weights=[[1, 0], [0, 0], [0, True]]),
    "serving must be a mask": edited(serving=[[0, 2], [0, 1], [1, 2]]),
    "serving must be a rectangular": edited(serving=[[0], [], [0, 1]]),
    "power[1] is nan": edited(power=[1, float("nan"), 1]),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_file_is_refused_by_cause(tmp_path, cause):
    path = tmp_path / "a.json"
    path.write_text(BAD[cause])
    with pytest.raises(InputError) as caught:
        load_allocation(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert cause in str(caught.value)
    assert "\n" not in str(caught.value)


MATLAB = {"pilotIndex": [2.0, 0, 1], "D": np.array([[1, 0, 1], [0, 0, 1]], bool), "tau_p": 2.0}


def from_matlab(folder, variables, **options):
    scipy.io.savemat(folder / "a.mat", variables)
    return load_allocation(folder / "a.mat", **options)


def test_the_book_workspace_holds_an_allocation():
    book, allocation = scipy.io.loadmat(BOOK), load_allocation(BOOK)
    assert np.array_equal(allocation.pilots + 1, book["pilotIndex"].ravel())
    assert np.array_equal(allocation.serving.T, book["D"])
    assert (allocation.pilot_length, allocation.power) == (4, None)


def test_matlab_allocations_may_be_in_a_struct_or_one_of_several_setups(tmp_path):
    setups = {
        "pilotIndex": [[1, 2], [1, 0], [1, 1]],
        "D": np.dstack([np.ones((2, 3)), MATLAB["D"]]),
        "tau_p": 2,
    }
    with pytest.raises(InputError, match="holds 2 set-ups: choose one with setup=1 to 2"):
        from_matlab(tmp_path, setups)
    for found in (from_matlab(tmp_path, {"plan": MATLAB}), from_matlab(tmp_path, setups, setup=2)):
        assert (found.pilots.tolist(), found.serving.T.tolist()) == ([1, -1, 0], MATLAB["D"].tolist())


def test_without_d_every_subarray_serves_every_ue():
    with pytest.raises(InputError, match="pass num_subarrays"):
        load_allocation(CASES / "allocation_without_D.mat")
    with pytest.warns(InputWarning, match="no D, so all 12 subarrays serve every UE"):
        allocation = load_allocation(CASES / "allocation_without_D.mat", num_subarrays=12)
    assert (allocation.pilots.tolist(), allocation.serving.tolist()) == ([0, 1, 2] * 2, [[True] * 12] * 6)


def test_without_d_pilots_from_0_are_refused(tmp_path):
    with pytest.warns(InputWarning), pytest.raises(InputError, match="count pilots from 1"):
        from_matlab(tmp_path, {"pilotIndex": [0, 1], "tau_p": 2}, num_subarrays=3)


def test_a_sparse_d_is_read(tmp_path):
    assert load_allocation(CASES / "allocation_sparse_D.mat").serving.sum(axis=1).tolist() == [6] * 6
    sparse = scipy.sparse.csc_array(MATLAB["D"] * 1.0)
    with h5py.File(path := write(tmp_path, "v7.3", pilotIndex=MATLAB["pilotIndex"], tau_p=2.0), "r+") as file:
        file.update({"D/data": sparse.data, "D/ir": sparse.indices, "D/jc": sparse.indptr})
        file["D"].attrs["MATLAB_sparse"] = 2
    variables = MATLAB | {"D": sparse}
    for found in (
        load_allocation(path),
        from_matlab(tmp_path, variables),
        from_matlab(tmp_path, {"a": variables}),
    ):
        assert np.array_equal(found.serving.T, MATLAB["D"])


def test_matlab_powers_are_in_milliwatts(tmp_path):
    watts = np.array([0.1, 0, 0.02])
    with pytest.warns(InputWarning, match=r"run p = 1000 \* p"):
        from_matlab(tmp_path, MATLAB | {"p": watts})
    assert from_matlab(tmp_path, MATLAB | {"p": 1000 * watts}).power == pytest.approx(watts)


@pytest.mark.parametrize(
    ("cause", "changes"),
    [
        ("pilotIndex(3) is 0: count pilots from 1", {"pilotIndex": [1, 0, 0]}),
        ("pilotIndex(1) is 2: count pilots from 1 to tau_p = 1", {"tau_p": 1}),
        ("with D = permute(D, [2 1 3])", {"D": MATLAB["D"].T}),
        ("D must hold only 0 and 1", {"D": 2 * MATLAB["D"]}),
        ("tau_p must be one whole number", {"tau_p": [2, 4]}),
        ("tau_p holds MATLAB char data", {"tau_p": "2"}),
        ("p must hold one power or", {"p": [100, 100]}),
        ("make it L x K = (2, 3), or K x 1", {"downlink_power_mW": np.ones((3, 2))}),
        ("is newer than this release reads", {"allocation_version": 3}),
    ],
)
def test_a_bad_matlab_allocation_is_refused_in_its_own_terms(tmp_path, cause, changes):
    with pytest.raises(InputError) as caught:
        from_matlab(tmp_path, MATLAB | changes)
    assert cause in str(caught.value)
