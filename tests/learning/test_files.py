"""A data set's files."""

import numpy as np
import pytest
import scipy.io
from learning.cases import DOWNLINK, SMALL
from numpy.testing import assert_array_equal

import xlmimo
from xlmimo import InputError
from xlmimo.learning.datasets import dataset, load_dataset


@pytest.fixture(scope="module")
def data():
    return dataset(3, labels="equal", **DOWNLINK)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_a_file_gives_back_every_array_and_setting(data, suffix, tmp_path):
    for saved in (data, dataset(1, **SMALL | {"num_users": 1})):
        saved.save(path := tmp_path / f"data{suffix}")
        loaded = load_dataset(path)
        assert loaded.settings == saved.settings
        assert list(loaded.arrays) == list(saved.arrays)
        for name, array in saved.arrays.items():
            assert_array_equal(loaded.arrays[name], array, strict=True)


def test_matlab_counts_from_one(data, tmp_path):
    data.save(tmp_path / "data.mat")
    stored = scipy.io.loadmat(tmp_path / "data.mat")
    assert stored["format_version"] == 1
    assert_array_equal(stored["gain"], data.arrays["gain"])
    for name in ("pilots", "subarrays"):
        assert_array_equal(stored[name], data.arrays[name] + 1)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_other_and_damaged_files_are_refused(data, suffix, tmp_path):
    path = tmp_path / f"data{suffix}"
    with pytest.raises(InputError, match="no such file"):
        load_dataset(path)
    xlmimo.save_network(xlmimo.draw_three_slope(2, num_subarrays=2), path)
    with pytest.raises(InputError, match="is not a data set"):
        load_dataset(path)
    data.save(path)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match=rf"data\{suffix}: .*copy it again"):
        load_dataset(path)


def test_a_newer_file_and_another_suffix_are_refused(data, tmp_path):
    data.save(path := tmp_path / "data.npz")
    with np.load(path) as file:
        stored = dict(file)
    np.savez(path, **stored | {"format_version": 2})
    with pytest.raises(InputError, match="upgrade xlmimo"):
        load_dataset(path)
    with pytest.raises(InputError, match=r"end the name in \.npz"):
        data.save(tmp_path / "data.pt")
