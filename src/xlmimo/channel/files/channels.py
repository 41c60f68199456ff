"""From a variable and its axes to a network for each set-up."""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlmimo.arrays import trace
from xlmimo.channel.files import covariances, gains, powers, snapshots, workspace
from xlmimo.channel.files.archive import Archive
from xlmimo.channel.files.axes import Axes
from xlmimo.channel.files.layouts import LAYOUTS
from xlmimo.channel.files.options import Options
from xlmimo.channel.impairments import Impairments
from xlmimo.channel.network import Network
from xlmimo.checks import InputError, LinkError

_MEANS = tuple(mean for layout in LAYOUTS.values() for mean in layout.means)


def networks_in(archive: Archive, name: str, axes: Axes, options: Options, chosen: slice) -> list[Network]:
    """The chosen set-ups' networks. Doubts are raised about the first."""
    los, covariance = _statistics(archive, name, axes, options, chosen)
    if name in LAYOUTS and not LAYOUTS[name].over_noise:
        over_noise = False
    else:
        strongest = (trace(covariance) / covariance.shape[-1] + np.mean(np.abs(los) ** 2, axis=-1)).max()
        over_noise = powers.is_over_noise(archive, name, strongest, options, by_default=name in LAYOUTS)
    power, noise_power = (powers.over_noise if over_noise else powers.in_watts)(archive, axes.users, options)
    stated = [field.name for field in fields(Impairments) if field.name in archive]
    impairments = Impairments(**{field: archive.value(field) for field in stated})
    setups, networks = range(axes["S"])[chosen], []
    for setup, mean, spread in zip(setups, los, covariance, strict=True):
        try:
            networks.append(Network(mean, spread, power, noise_power, impairments))
        except LinkError as error:
            link = archive.element(name, *axes.index(setup, error.user, error.subarray))
            raise InputError(f"{link} {error.fault}") from None
    workspace.question_sizes(archive, networks[0], axes)
    if axes.kind != "gains":
        workspace.question_gains(archive, networks[0], axes, setups[0], over_noise)
    powers.warn_of_odd_snr(archive.path, networks[0])
    return networks


def _statistics(
    archive: Archive, name: str, axes: Axes, options: Options, chosen: slice
) -> tuple[NDArray[Any], NDArray[Any]]:
    """(S, K, L, M) means and (S, K, L, M, M) covariances."""
    if axes.kind == "gains":
        covariance = gains.covariances(archive, name, axes, options, chosen)
        workspace.question_missing_mean(archive, name, axes, None)
        return np.zeros(covariance.shape[:4]), covariance
    options.refuse(f"{name} holds {axes.kind} and not gains", "antennas", "gain_unit")
    if axes.kind == "snapshots":
        return snapshots.estimates(archive, name, axes, chosen)
    means = _names_of_mean(archive, name)
    los, covariance = covariances.mean(archive, name, axes, means), axes.arrange(archive.read(name))
    if name != "covariance":
        covariance = covariances.with_separate_gains(archive, name, axes, los, covariance)
    if "L" not in axes.letters:
        covariance = covariances.access_points(covariance, archive.count("L"))
    if los is None:
        workspace.question_missing_mean(archive, name, axes, means[0] if means else None)
        los = np.zeros(covariance.shape[:4])
    return los.reshape(covariance.shape[:4])[chosen], covariance[chosen]


def _names_of_mean(archive: Archive, name: str) -> tuple[str, ...]:
    """Beside a variable that we know, a mean is that variable's."""
    if name in LAYOUTS:
        return LAYOUTS[name].means
    return () if any(known in archive for known in LAYOUTS) else _MEANS
