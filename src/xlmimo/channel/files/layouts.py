"""From a file's arrays to a network. The name of the main variable says which layout the file has."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlmimo.arrays import ComplexArray, adjoint
from xlmimo.channel.files import book, powers
from xlmimo.channel.files.archive import Archive
from xlmimo.channel.files.disk import check_size, check_version, warn
from xlmimo.channel.files.npz import FORMAT_VERSION
from xlmimo.channel.network import Network
from xlmimo.checks import InputError

_LAYOUTS = {"covariance": "K x L x M x M", "R": "M x M x L x K", "snapshots": "N x K x L x M"}
_MEAN_NAMES = {"los", "hlos", "mean", "hmean", "meanh", "hbar"}
_SNAPSHOTS_PER_ANTENNA = 10  # a sample covariance is off by up to about sqrt(M / N)


def network_in(
    archive: Archive, power_dbm: float | None, noise_dbm: float | None, setup: int | None
) -> Network:
    """The network of an .npz or .mat file; the powers, where given, replace the file's."""
    if "format_version" in archive:
        check_version(np.squeeze(archive.read("format_version")).tolist(), FORMAT_VERSION)
    layout = _layout(archive)
    if layout == "R":
        los, covariance = book.statistics(archive, setup)
        power, noise_power = powers.over_noise(archive, len(covariance), power_dbm, noise_dbm)
    elif setup is not None:
        raise InputError(f"setup={setup} would be ignored: only R can hold several set-ups, so leave it out")
    else:
        los, covariance = _statistics(archive) if layout == "covariance" else _estimates(archive)
        power, noise_power = powers.in_watts(archive, len(covariance), power_dbm, noise_dbm)
    if los is None:
        los = np.zeros(covariance.shape[:3])
        _look_for_lost_mean(archive, layout, los.shape)

    def as_in_file(match: re.Match[str]) -> str:
        user, subarray = map(int, match.groups())
        if layout == "R":
            return archive.element("R", None, None, subarray, user, *([setup - 1] if setup else []))
        return archive.element("covariance", user, subarray)

    try:
        return Network(los, covariance, power, noise_power)
    except InputError as error:
        message = re.sub(r"covariance\[(\d+), (\d+)\]", as_in_file, str(error))
        raise InputError(message.replace("last two", "first two") if layout == "R" else message) from None


def _layout(archive: Archive) -> str:
    found = [name for name in _LAYOUTS if name in archive]
    if not found:
        choices = " or ".join(f"{name} ({axes})" for name, axes in _LAYOUTS.items())
        raise InputError(f"no channels among its variables ({archive.contents()}): save {choices}")
    if len(found) > 1:
        raise InputError(f"holds both {found[0]} and {found[1]}: keep the one that describes the channels")
    return found[0]


def _statistics(archive: Archive) -> tuple[NDArray[Any] | None, NDArray[Any]]:
    """`los`, if there is one, and `covariance`."""
    shape = archive.shape("covariance", 4)
    if len(shape) != 4 or shape[2] != shape[3]:
        raise InputError(f"covariance has shape {shape}: order its axes as (K, L, M, M), antennas last")
    if "los" not in archive:
        return None, archive.read("covariance", 4)
    if archive.shape("los", 3) != shape[:3]:
        raise InputError(
            f"los has shape {archive.shape('los')}, but covariance has (K, L, M) = {shape[:3]}: "
            "order the axes of both as UEs, subarrays, antennas"
        )
    return archive.read("los", 3), archive.read("covariance", 4)


def _estimates(archive: Archive) -> tuple[ComplexArray, ComplexArray]:
    """The sample mean and the unbiased sample covariance of `snapshots`."""
    shape = archive.shape("snapshots", 4)
    if len(shape) != 4 or shape[0] < 2:
        raise InputError(f"snapshots has shape {shape}: order its axes as (N, K, L, M), with N at least 2")
    if given := [name for name in ("los", "HMean") if name in archive]:
        raise InputError(f"{given[0]} would be ignored: add it to the snapshots, whose mean is the LoS part")
    count, antennas = shape[0], shape[3]
    check_size("the covariance of snapshots", (*shape[1:], antennas), archive.max_bytes)
    samples = np.array(np.moveaxis(archive.read("snapshots", 4), 0, -1), dtype=complex, order="C")
    if count < _SNAPSHOTS_PER_ANTENNA * antennas:
        harm = "singular" if count <= antennas else f"off by up to about {np.sqrt(antennas / count):.0%}"
        warn(
            archive.path,
            f"N = {count} snapshots are too few for M = {antennas} antennas, so the covariances are {harm}: "
            f"give at least {_SNAPSHOTS_PER_ANTENNA * antennas}, and check that the axes are (N, K, L, M)",
        )
    mean = samples.mean(axis=-1)
    samples -= mean[..., None]
    return mean, samples @ adjoint(samples) / (count - 1)


def _look_for_lost_mean(archive: Archive, layout: str, shape: tuple[int, ...]) -> None:
    """A mean under another name must not turn a Rician network into a Rayleigh one unnoticed."""
    wanted = "HMean" if layout == "R" else "los"
    users, subarrays, antennas = shape
    shapes = [shape, shape[::-1], (antennas * subarrays, users)]
    for name, variable in archive.variables.items():
        if name.lower().replace("_", "") in _MEAN_NAMES:
            raise InputError(f"{name} would be ignored: beside {layout}, name the LoS part {wanted}")
        if variable.shape in shapes and antennas > 1:
            warn(archive.path, f"read as Rayleigh fading; if {name} is the LoS part, name it {wanted}")
