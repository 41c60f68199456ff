"""What the accuracy studies share: their points, their pilots and their error measure."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmimo.allocation.selection import select_subarrays
from xlmimo.arrays import BoolArray, FloatArray
from xlmimo.channel.network import Network
from xlmimo.checks import InputError
from xlmimo.experiments.shared.strides import runs_on_drop
from xlmimo.link.allocation import Allocation
from xlmimo.link.estimation import Estimates, estimate, with_ue_distortion
from xlmimo.link.rates import bits
from xlmimo.pipeline import Drop, Settings
from xlmimo.radio_settings.networks import panel
from xlmimo.streams import Stream

Row = dict[str, Any]

# A point n times the size of these runs on every n-th drop.
_CHEAP_USERS = 12
_CHEAP_ANTENNAS = 16


@dataclass(frozen=True, eq=False)
class Case:
    """A network under one allocation. point: its keys in results.csv."""

    point: Row
    network: Network
    allocation: Allocation

    @property
    def serving(self) -> BoolArray:
        """(U, L) serving sets of the scheduled UEs."""
        return self.allocation.serving[self.allocation.scheduled]

    def estimate(self) -> Estimates:
        """The scheduled UEs' channel estimates."""
        return estimate(self.network, self.allocation)


def pilot_length(pilots: str, load: int) -> int:
    """tau_p: U for orthogonal pilots, and U / 2 rounded up under reuse."""
    return load if pilots == "orthogonal" else math.ceil(load / 2)


def first_users(serving: BoolArray, load: int, pilots: str, drop: Drop) -> Allocation:
    """Schedule the first `load` UEs of (K, L) serving sets. Under reuse each draws its own pilot."""
    length = pilot_length(pilots, load)
    drawn = np.random.default_rng(drop.seed_for("pilots", load)).integers(length, size=load)
    indices = np.full(len(serving), -1)
    indices[:load] = np.arange(load) if pilots == "orthogonal" else drawn
    return Allocation(indices, serving, length)


def cases_over_users(settings: Settings, drop: Drop) -> Iterator[Case]:
    """The drop's points on the axes correlation, pilots and num_users, with LSF-based selection."""
    axis = settings["num_users"]
    loads = [load for load in axis if runs_on_drop(load / max(min(axis), _CHEAP_USERS), settings, drop)]
    for correlation in settings["correlation"]:
        network = settings.network(drop, max(loads), correlation=correlation)
        serving = select_subarrays(network, settings["subarrays_per_user"])
        for pilots in settings["pilots"]:
            for load in loads:
                point = {"num_users": load, "correlation": correlation, "pilots": pilots}
                yield Case(point, network, first_users(serving, load, pilots, drop))


def networks_over_antennas(settings: Settings, drop: Drop) -> Iterator[Network]:
    """The drop's network at its points on the axis array.antennas, with the most UEs of num_users."""
    sizes = antenna_counts(settings)
    for antennas, size in zip(settings["array.antennas"], sizes, strict=True):
        if runs_on_drop(size / max(min(sizes), _CHEAP_ANTENNAS), settings, drop):
            yield settings.network(drop, max(settings["num_users"]), antennas=antennas)


def antenna_counts(settings: Settings) -> list[int]:
    """M at each point of array.antennas. The results name a point by its M, so two may not share it."""
    sizes = [math.prod(panel(antennas)) for antennas in settings["array.antennas"]]
    if len(set(sizes)) < len(sizes):
        raise InputError(
            f"array.antennas={list(settings['array.antennas'])}: each panel must have another number of "
            "antennas; compare shapes with -m"
        )
    return sizes


def check_antennas(settings: Settings) -> None:
    """A study's `check` where array.antennas is an axis."""
    antenna_counts(settings)


def instantaneous_sinr(
    estimates: Estimates,
    serving: BoolArray,
    operations: Sequence[str],
    realizations: int,
    seed: int,
    stream: Stream,
) -> FloatArray:
    """(operations, N, U) SINR, all on the same fading; under impairments that of Gaussian channels."""
    fading = estimates.batches(realizations, seed, stream)
    sinr = np.concatenate([[batch.sinr(serving, each) for each in operations] for batch in fading], axis=1)
    return with_ue_distortion(sinr, estimates.ue_quality)


def instantaneous_bits(
    estimates: Estimates, serving: BoolArray, operations: Sequence[str], realizations: int, seed: int
) -> FloatArray:
    """(operations, N, U) log2(1 + SINR) on the fading of `spectral_efficiency`. An MNAE needs no pre-log."""
    return bits(instantaneous_sinr(estimates, serving, operations, realizations, seed, Stream.SCORING))


def mnae_percent(true: FloatArray, approximate: FloatArray) -> float:
    """eq:MNAE, averaged over all axes, as in eq:MNAE:inst_dist, eq:MNAE:asy and eq:MNAE:erg.

    A UE without any signal has no relative error and is left out.
    """
    true, approximate = np.broadcast_arrays(true, approximate)
    heard = true > 0
    if not heard.any():
        raise InputError("no scheduled UE has any signal, so there is no relative error: raise num_users")
    return float(100 * np.mean(np.abs(approximate - true)[heard] / true[heard]))
