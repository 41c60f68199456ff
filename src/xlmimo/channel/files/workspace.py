"""What a saved workspace says about itself: sizes, gains, a mean channel. Our reading is held to it."""

import math
import re

import numpy as np

from xlmimo.arrays import FloatArray, trace
from xlmimo.channel.files.archive import NUMBERS, Archive
from xlmimo.channel.files.axes import Axes
from xlmimo.channel.files.disk import warn
from xlmimo.channel.network import Network
from xlmimo.checks import InputError

GAINS = re.compile(r"gain|beta|path_?loss|large_?scale|lsf(?!d)", re.IGNORECASE)
USERS = re.compile(r"(ue|user)s?_?(pos|positions?|locations?)$", re.IGNORECASE)
SUBARRAYS = re.compile(r"(ap|bs|subarray)s?_?(pos|positions?|locations?)$", re.IGNORECASE)
LARGEST_PLAIN_GAIN = 1e-3  # free space at 1 m

_NOT_CHANNELS = re.compile(r"^(d|pilotindex)$|pos(ition)?s?(wrapped)?$|locations?$")
_MEAN = re.compile(r"^(?!.*(prob|gain|beta)).*(mean|bar|los(?!s))", re.IGNORECASE)
_MEAN_NAMES = {"los", "hlos", "mean", "hmean", "meanh", "hbar"}
_SAME_GAIN = 1e-3  # relative
_AGREEING_DB = 1.0


def coherence_length(archive: Archive) -> int | None:
    """The file's tau_c, if it has one."""
    names = [name for name in archive.variables if _plain(name) in ("tauc", "coherencelength")]
    return archive.count(names[0]) if names else None


def matrices(archive: Archive) -> list[str]:
    """The variables that could hold channels."""
    return [
        name
        for name, variable in archive.variables.items()
        if variable.content == NUMBERS
        and sum(length > 1 for length in variable.shape) > 1
        and all(variable.shape)
        and not (_NOT_CHANNELS.search(_plain(name)) or _plain(name) in _MEAN_NAMES)
    ]


def witnesses(archive: Archive, channels: str) -> dict[str, dict[str, int]]:
    """By variable, what it tells of K and L."""
    users = archive.count("K")
    told = {"K": {"K": users}} if users and users != archive.count("L") else {}  # or a loop may have left it
    like_the_book = channels == "R" or (archive.matlab and channels not in ("covariance", "snapshots"))
    for name, variable in archive.variables.items():
        lengths = [length for length in variable.shape if length > 1]
        if name == channels or not lengths:
            continue
        if name in ("D", "gainOverNoisedB") and like_the_book:
            told[name] = dict(zip("LK", variable.shape, strict=False))
        elif name == "pilotIndex" or (name in ("p", "power") and len(lengths) == 1) or USERS.match(name):
            told[name] = {"K": lengths[0]}
        elif SUBARRAYS.match(name):
            told[name] = {"L": lengths[0]}
    return told


def varied_gains(archive: Archive, *sizes: int) -> dict[str, FloatArray]:
    """The `gain_arrays` that are not constant."""
    return {name: gains for name, gains in gain_arrays(archive, *sizes).items() if gains.min() < gains.max()}


def gain_arrays(archive: Archive, *sizes: int) -> dict[str, FloatArray]:
    """The arrays that are named like large-scale gains and have one of these sizes."""
    named = (name for name in archive.variables if GAINS.search(name))
    sized = (name for name in named if math.prod(archive.variables[name].shape) in sizes)
    return {name: values for name in sized if (values := archive.glance(name)) is not None}


def is_over_noise(name: str) -> bool:
    """Whether gains of this name are on the scale of R."""
    return "overnoise" in _plain(name)


def all_equal(gains: FloatArray) -> bool:
    """Whether several links have one and the same gain, as normalised correlation matrices do."""
    return bool(gains.size > 1 and gains.max() - gains.min() < _SAME_GAIN * np.abs(gains).max() < np.inf)


def question_sizes(archive: Archive, network: Network, axes: Axes) -> None:
    """K counts UEs, perhaps per cell. Codes differ in which of L, M and N counts arrays or antennas."""
    users, subarrays, antennas = network.los.shape
    hardware = {subarrays, antennas, subarrays * antennas}
    repeats = {axes[letter] for letter in "NS" if letter in axes.letters}
    fitting = {"K": {users, users / subarrays}, "L": hardware, "M": hardware, "N": hardware | repeats}
    stated = {name: archive.count(name) for name in fitting}
    if odd := [name for name, size in stated.items() if size is not None and size not in fitting[name]]:
        more = " and antennas (network.antennas)" if axes.kind == "gains" else ""
        warn(
            archive.path,
            f"read as {users} UEs and {subarrays} subarrays of {antennas} antennas, but the file says "
            f"{', '.join(f'{name} = {stated[name]}' for name in odd)}: check the order of the axes{more}, "
            f"or leave out {' and '.join(odd)} if the reading is right",
        )


def question_gains(archive: Archive, network: Network, axes: Axes, chosen: int, over_noise: bool) -> None:
    """Some array of gains, if there is any, must be the network's. `chosen` counts set-ups from 0."""
    stated = gain_arrays(archive, network.gain.size * axes["S"])
    ours = (network.gain, trace(network.covariance) / network.num_antennas)
    for name, values in stated.items():
        of_setup = values.reshape(-1, axes["S"], order="F")[:, chosen]
        if axes.letters.startswith("S"):
            of_setup = values.reshape(axes["S"], -1)[chosen]
        any_scale = not (is_over_noise(name) and over_noise)
        if any(_agree(of_setup, gains, any_scale) for gains in ours):
            return
    normalised = over_noise or network.gain.max() > LARGEST_PLAIN_GAIN
    if stated:
        name = next(iter(stated))
        warn(
            archive.path,
            f"{name} looks like the links' gains, but the channels have other gains, and those count: "
            f"scale the channels to it, or leave out {name} if they are right",
        )
    elif all_equal(network.gain) and normalised and "format_version" not in archive:
        warn(
            archive.path,
            "every link has the same gain, as normalised correlation matrices do: unless that is meant, "
            "multiply each by its link's gain",
        )


def question_missing_mean(archive: Archive, channels: str, axes: Axes, wanted: str | None) -> None:
    """A mean under another name must not turn a Rician network into a Rayleigh one unnoticed.

    wanted: the name that the mean should have, or None if these channels take none.
    """
    shape = users, subarrays, antennas = axes.users, axes["L"], axes["M"]
    shapes = [shape, shape[::-1], (antennas * subarrays, users)] if antennas > 1 else []
    cure = f"name it {wanted}" if wanted else "save it as los, beside covariance alone"
    for name, variable in archive.variables.items():
        is_mean = _plain(name) in _MEAN_NAMES
        if is_mean and wanted:
            raise InputError(f"{name} would be ignored: beside {channels}, name the LoS part {wanted}")
        named = _MEAN.search(name) and math.prod(variable.shape) == math.prod(shape) * axes["S"]
        if name != channels and (is_mean or named or (variable.shape in shapes and not GAINS.search(name))):
            warn(archive.path, f"read as Rayleigh fading; if {name} is the LoS part, {cure}")


def _agree(stated: FloatArray, gains: FloatArray, any_scale: bool) -> bool:
    """Whether these are the same gains in any order: linear or in dB, and as a gain or as a loss."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ours = np.sort(10 * np.log10(gains), axis=None)
        heard = np.isfinite(ours)
        linear_db = 10 * np.log10(stated)
        for in_db in (stated, -stated, linear_db, -linear_db):
            gap = (np.sort(in_db) - ours)[heard]
            if not gap.size or np.ptp(gap if any_scale else np.append(gap, 0)) < _AGREEING_DB:
                return True
    return False


def _plain(name: str) -> str:
    return name.lower().replace("_", "")
