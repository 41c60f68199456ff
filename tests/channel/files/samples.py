"""Networks written to files as MATLAB and NumPy write them."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import yaml

from xlmimo import InputError, Network, load_network

CASES = Path(__file__).with_name("cases")
CONTAINERS = ["npz", "v5", "v7", "v7.3"]
NOISE_W = 2e-13


def as_matlab(value):
    """MATLAB keeps at least two axes, and no trailing axis of length 1 beyond them."""
    array = np.atleast_2d(value)
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


def write(folder, container, **variables):
    path = folder / ("site.npz" if container == "npz" else "site.mat")
    if container == "npz":
        np.savez(path, **variables)
    elif container == "v7.3":
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, value in variables.items():
                array = as_matlab(value).T
                part = array.real.dtype
                if np.iscomplexobj(array):
                    array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
                file[name] = array
                file[name].attrs["MATLAB_class"] = np.bytes_("single" if part == np.float32 else "double")
        with path.open("r+b") as stream:
            stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    else:
        scipy.io.savemat(
            path, {k: as_matlab(v) for k, v in variables.items()}, do_compression=container == "v7"
        )
    return path


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def random_network(seed=0, shape=(5, 3, 2), rank=4):
    rng = np.random.default_rng(seed)
    factor = 1e-6 * gaussian(rng, *shape, rank)
    covariance = factor @ factor.conj().swapaxes(-1, -2)
    return Network(1e-6 * gaussian(rng, *shape), covariance, rng.uniform(0.01, 0.2, shape[0]), NOISE_W)


def native(network):
    return {name: np.array(getattr(network, name)) for name in ("los", "covariance", "power", "noise_power")}


def book(network, stacked=False):
    """Filled link by link, as the book's scripts do."""
    users, subarrays, antennas = network.los.shape
    noise_mw = network.noise_power * 1e3
    R = np.zeros((antennas, antennas, subarrays, users), complex)
    mean = np.zeros((antennas * subarrays, users) if stacked else (antennas, subarrays, users), complex)
    for user, subarray in np.ndindex(users, subarrays):
        R[:, :, subarray, user] = network.covariance[user, subarray] / noise_mw
        rows = (slice(subarray * antennas, (subarray + 1) * antennas),) if stacked else (..., subarray)
        mean[*rows, user] = network.los[user, subarray] / np.sqrt(noise_mw)
    return {"R": R, "HMean": mean, "p": network.power * 1e3}


def assert_same_physics(found, expected, tolerance=1e-12):
    assert found.los.shape == expected.los.shape
    np.testing.assert_allclose(found.power, expected.power, rtol=tolerance)
    scale = expected.noise_power / found.noise_power
    for array, wanted in (
        (found.los * scale**0.5, expected.los),
        (found.covariance * scale, expected.covariance),
    ):
        np.testing.assert_allclose(array, wanted, rtol=0, atol=tolerance * np.abs(wanted).max())


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        load_network(path, **options)
    message = str(caught.value)
    assert message.startswith(f"{path}: ")
    assert "\n" not in message
    return message


def advised(message, condition=""):
    """The options that a message tells the command line to add, in its first choice with these words."""
    choices = message.partition("add network.")[2].partition(" (in load_network")[0].split(", or network.")
    chosen = next(choice for choice in choices if condition in choice)
    return {name: yaml.safe_load(value) for name, value in re.findall(r"(\w+)=([^\s,]+)", chosen)}


def followed(path, *conditions, **options):
    """The network after following the advice of one refusal for each condition."""
    for condition in conditions:
        options |= advised(refusal(path, **options), condition)
    return load_network(path, **options)


def without(variables, *names):
    return {name: value for name, value in variables.items() if name not in names}
