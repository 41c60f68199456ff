"""Covariances as public codes save them: with a mean, with their gains apart, or as one block matrix."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlmimo.arrays import FloatArray, energy, trace
from xlmimo.channel.files import workspace
from xlmimo.channel.files.archive import Archive, trimmed
from xlmimo.channel.files.axes import Axes
from xlmimo.channel.propagation import from_db
from xlmimo.checks import InputError


def mean(archive: Archive, channels: str, axes: Axes, names: tuple[str, ...]) -> NDArray[Any] | None:
    """(S, K, L, M), if there is one. Its stacked form lists subarray 1's antennas, then subarray 2's."""
    full = axes.without_antennas()
    shapes = {" x ".join(full.letters): trimmed(full.shape)}
    if full.letters.startswith("ML"):
        shapes[" x ".join(["ML", *full.letters[2:]])] = trimmed((full["M"] * full["L"], *full.shape[2:]))
    present = [name for name in names if name in archive]
    for name in present:  # beside HMeanWithoutPhase, HMean holds realizations
        if trimmed(archive.shape(name)) in shapes.values():
            return full.arrange(archive.read(name))
    if present:
        wanted = " or ".join(f"{letters} = {shape}" for letters, shape in shapes.items())
        raise InputError(
            f"{present[-1]} has shape {archive.shape(present[-1])}: to match {channels}, make it {wanted}"
        )
    return None


def with_separate_gains(
    archive: Archive, channels: str, axes: Axes, los: NDArray[Any] | None, covariance: NDArray[Any]
) -> NDArray[Any]:
    """Normalised matrices times the gains of their links or antennas, where those are beyond doubt."""
    if not workspace.all_equal(trace(covariance) + (0 if los is None else energy(los))):
        return covariance
    per_antenna = axes.without_antennas()
    per_link = per_antenna.without_antennas()
    is_flat = workspace.all_equal(np.einsum("...mm->...m", covariance).real)
    readings = [per_link, per_antenna] if is_flat else [per_link]
    gains = workspace.varied_gains(archive, *(math.prod(reading.shape) for reading in readings))
    if not gains:
        return covariance
    name = max(gains, key=lambda name: (workspace.is_over_noise(name), name.lower().endswith("db")))
    aligned = [reading for reading in readings if _long(reading.shape) == _long(gains[name].shape)]
    if not aligned and axes.letters == "MMLKS" and axes["L"] == axes["S"]:
        swap = f"{channels} = permute({channels}, [1 2 4 3 5])"
        cure = f"a multi-cell R is read as its code made it, so run {swap}"
    elif los is not None:
        cure = f"scale {channels} and its mean by the gains over the noise in mW, as your code does"
    elif aligned and workspace.is_over_noise(name) and (name.lower().endswith("db") or gains[name].min() < 0):
        return _scaled(covariance, aligned[0].arrange(from_db(gains[name])))
    else:
        shape = trimmed((aligned or readings)[0].shape)
        cure = f"save them as gainOverNoisedB, of shape {shape} and in dB over the noise in mW"
    raise InputError(
        f"every link in {channels} has the same gain, and the gains seem to be in {name}: {cure}"
    )


def _long(shape: tuple[int, ...]) -> list[int]:
    return [length for length in shape if length > 1]


def _scaled(covariance: NDArray[Any], gains: FloatArray) -> NDArray[Any]:
    """R[m, n] sqrt(g_m g_n), after R is brought to a mean diagonal of 1."""
    unit_gain = covariance / (trace(covariance).mean() / covariance.shape[-1])
    return np.asarray(unit_gain * np.sqrt(gains[..., :, None] * gains[..., None, :]))


def access_points(whole: NDArray[Any], stated: int | None) -> NDArray[Any]:
    """(S, K, 1, A, A) to (S, K, L, M, M): the stated blocks, else single antennas if unequal in gain."""
    setups, users, _, antennas, _ = whole.shape
    diagonal = np.einsum("...aa->...a", whole)
    unequal = not np.allclose(diagonal, diagonal[..., :1], rtol=1e-3, atol=0)
    for count in (stated, antennas if unequal else None):
        if count and antennas % count == 0:
            blocks = np.einsum(
                "sklmln->sklmn", whole.reshape(setups, users, count, antennas // count, count, -1)
            )
            if np.count_nonzero(blocks) == np.count_nonzero(whole):
                return np.asarray(blocks)
    return whole
