"""Channel statistics from sampled channels."""

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, adjoint, energy, ratio
from xlmimo.channel.files.archive import Archive
from xlmimo.channel.files.axes import Axes
from xlmimo.channel.files.disk import check_size, warn
from xlmimo.checks import InputError

_PER_ANTENNA = 10  # a sample covariance is off by up to about sqrt(M / N)
_STEADY_POWER = 0.25  # variance over squared mean: 1 for Rayleigh fading, 0.25 at a Rician factor of 8 dB
_ENOUGH_TO_TELL = 50  # fewer snapshots can look steady by chance, so they must be steadier


def estimates(archive: Archive, name: str, axes: Axes, chosen: slice) -> tuple[ComplexArray, ComplexArray]:
    """The (S, K, L, M) sample mean and the unbiased sample covariance of the chosen set-ups."""
    count, antennas = axes["N"], axes["M"]
    if count < 2:
        raise InputError(f"{name} has shape {axes.shape}: its axes are {axes.letters}, with N at least 2")
    if given := [mean for mean in ("los", "HMean") if mean in archive]:
        raise InputError(f"{given[0]} would be ignored: add it to the snapshots, whose mean is the LoS part")
    check_size(
        f"the covariance of {name}",
        (axes["S"] * axes.users, axes["L"], antennas, antennas),
        archive.max_bytes,
    )
    samples = np.array(axes.arrange(archive.read(name))[chosen], dtype=complex, order="C")
    if count < _PER_ANTENNA * antennas:
        harm = "singular" if count <= antennas else f"off by up to about {np.sqrt(antennas / count):.0%}"
        warn(
            archive.path,
            f"N = {count} snapshots are too few for M = {antennas} antennas, so the covariances are {harm}: "
            f"give at least {_PER_ANTENNA * antennas}, and check that the axes are {axes.letters}",
        )
    if turning := int((_turning_share(samples[0]) > 0.5).sum()):
        warn(
            archive.path,
            f"for {turning} of {axes.users} UEs most of the gain comes from a steady direction whose phase "
            "turns between snapshots, as over subcarriers. It counts as scattering, so the plan expects "
            "fades that do not occur, and no LoS: save los and covariance for one subcarrier instead, "
            "and if the phase really drifts, plan with impairments=unknown_phase",
        )
    mean = samples.mean(axis=-1)
    samples -= mean[..., None]
    return mean, samples @ adjoint(samples) / (count - 1)


def _turning_share(samples: ComplexArray) -> FloatArray:
    """(K,) share of the gain in directions of steady power and unsteady phase, from (K, L, M, N) samples."""
    strongest = np.linalg.eigh(samples @ adjoint(samples))[1][..., -1]
    along = np.einsum("klm,klmn->kln", strongest.conj(), samples)
    power = np.abs(along) ** 2
    mean_power = power.mean(axis=-1)
    limit = _STEADY_POWER * min(1, samples.shape[-1] / _ENOUGH_TO_TELL) ** 2
    steady = power.var(axis=-1) < limit * mean_power**2
    turning = np.abs(along.mean(axis=-1)) ** 2 < mean_power / 2
    return ratio((energy(along) * (steady & turning)).sum(axis=1), energy(samples, 3))
