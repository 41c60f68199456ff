"""What `Network` accepts, repairs and refuses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from transcription.cases import random_network

from xlmimo import InputError, Network

VALID = {
    "los": np.ones((2, 3, 2)),
    "covariance": np.tile(np.eye(2), (2, 3, 1, 1)),
    "power": 1,
    "noise_power": 1,
}


def with_link(matrix):
    covariance = VALID["covariance"].astype(complex)
    covariance[1, 2] = matrix
    return covariance


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("los", np.ones((2, 3)), r"los has shape \(2, 3\)"),
        ("los", np.ones((0, 3, 2)), "each at least 1"),
        ("los", [[[1, 2], [3]]], "rectangular"),
        ("los", None, "los must hold numbers"),
        ("los", np.full((2, 3, 2), np.nan), r"los\[0, 0, 0\] is .*nan"),
        ("covariance", np.ones((2, 2, 3, 2)), r"expected \(K, L, M, M\) = \(2, 3, 2, 2\)"),
        ("covariance", with_link([[1, np.inf], [0, 1]]), r"covariance\[1, 2, 0, 1\] is .*inf"),
        ("covariance", with_link([[1, 0.5j], [0.5j, 1]]), r"covariance\[1, 2\] is not Hermitian"),
        ("covariance", with_link([[1j, 0], [0, 1]]), "not Hermitian"),
        ("covariance", with_link([[1, 2], [2, 1]]), r"covariance\[1, 2\] is not positive semidefinite"),
        ("covariance", with_link([[0, 1e-20], [1e-20, 0]]), "not positive semidefinite"),
        ("covariance", with_link(-1e-20 * np.eye(2)), "not positive semidefinite"),
        ("power", [1, 1, 1], r"power has shape \(3,\)"),
        ("power", -10, "in W, not dBm"),
        ("power", 1j, "real numbers"),
        ("power", "0.1", "real numbers"),
        ("noise_power", -96, "above 0, in W"),
        ("noise_power", 0, "above 0"),
        ("noise_power", [1, 1], "one number"),
        ("noise_power", np.inf, "noise_power is inf"),
    ],
)
def test_bad_input_is_refused_by_name(name, value, message):
    with pytest.raises(InputError, match=message):
        Network(**{**VALID, name: value})


def test_single_precision_rounding_of_a_singular_covariance_is_repaired():
    exact = random_network(0, 3, 2, 6, rank=1)
    rounded = exact.covariance.astype(np.complex64)
    rounded[..., 0, 1] *= 1 + 2e-7
    size = np.einsum("klmm->kl", exact.covariance.real)
    assert (np.linalg.eigvalsh(rounded.astype(complex))[..., 0] < -1e-10 * size).all()
    repaired = Network(exact.los, rounded, 1, 1).covariance
    assert np.array_equal(repaired, repaired.conj().swapaxes(-1, -2))
    assert (np.linalg.eigvalsh(repaired)[..., 0] > -1e-14 * size).all()
    assert (np.abs(repaired - exact.covariance).max(axis=(2, 3)) < 1e-6 * size).all()


def test_valid_arrays_are_copied_unchanged_and_locked():
    given = random_network(0, 3, 2, 4, rank=1)
    arrays = [given.los.copy(), given.covariance.copy(), given.power.copy()]
    network = Network(*arrays, given.noise_power)
    for array, kept in zip(arrays, (network.los, network.covariance, network.power), strict=True):
        assert np.array_equal(array, kept) and not np.shares_memory(array, kept)
        with pytest.raises(ValueError, match="read-only"):
            kept[0] = 0
    with pytest.raises(AttributeError):
        network.noise_power = 1


def test_sizes_and_gain():
    network = Network(**VALID)
    assert (network.num_users, network.num_subarrays, network.num_antennas) == (2, 3, 2)
    assert network.power.tolist() == [1, 1]
    assert_allclose(network.gain, np.full((2, 3), 2))
