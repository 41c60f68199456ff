"""allocation.json."""

import json
from pathlib import Path

import numpy as np
import pytest

from xlmimo import Allocation
from xlmimo.allocation.files import load_allocation, save_allocation
from xlmimo.checks import InputError

VERSION_1 = Path(__file__).with_name("allocation_v1.json")


@pytest.mark.parametrize("seed", range(16))
def test_a_saved_allocation_comes_back_bit_for_bit(tmp_path, seed):
    rng = np.random.default_rng(seed)
    users, subarrays, length = rng.integers([1, 1, 0], 5)
    allocation = Allocation(
        rng.integers(-1, length, users),
        rng.random((users, subarrays)) < 0.5,
        length,
        rng.random(users) ** 9 if seed % 2 else None,
        rng.random((users, subarrays)) if seed % 3 else None,
    )
    save_allocation(allocation, tmp_path / "a.json")
    np.testing.assert_equal(vars(load_allocation(tmp_path / "a.json")), vars(allocation))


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
    "format_version=2 is newer": edited(format_version=2, bands=[1]),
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
