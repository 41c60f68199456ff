"""What an allocation costs: watts, active subarrays and fronthaul load. docs/energy.md has the model."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from xlmimo.arrays import BoolArray, FloatArray
from xlmimo.channel.network import Network
from xlmimo.checks import InputError, check_array, check_flag, check_instance, check_integer, check_number
from xlmimo.downlink.power import check_downlink_power
from xlmimo.link.allocation import Allocation, pilot_power, transmit_power
from xlmimo.link.combiners import Combiner
from xlmimo.link.rates import prelog
from xlmimo.schemes import Scheme
from xlmimo.streams import Stream

PARTS = ("amplifiers", "antennas", "fronthaul", "traffic", "sleep")


@dataclass(frozen=True, kw_only=True)
class EnergyModel:
    """The hardware's constants. Central processing and the UEs' circuits are not counted.

    amplifier_efficiency: the share of a subarray amplifier's consumption that is radiated.
    ue_amplifier_efficiency: the same for a UE, in the uplink.
    antenna_w: the circuits behind each antenna of a subarray that is on.
    fronthaul_w: the link of a subarray that is on, whatever it carries.
    traffic_w_per_gbps: what that link adds for the rates of the UEs that the subarray serves.
    sleep_w: all that a subarray draws when it is off.
    bandwidth_hz: turns an SE into a rate. It does not change the network's noise power.

    The defaults are from the code of Ngo, Tran, Duong, Matthaiou and Larsson, "On the Total Energy Efficiency
    of Cell-Free Massive MIMO" (2018). The UE's amplifier is from that of Björnson, Hoydis and Sanguinetti,
    "Massive MIMO Networks" (2017). That sleep is free is our assumption.
    """

    amplifier_efficiency: float = 0.4
    ue_amplifier_efficiency: float = 0.4
    antenna_w: float = 0.2
    fronthaul_w: float = 0.825
    traffic_w_per_gbps: float = 0.25
    sleep_w: float = 0.0
    bandwidth_hz: float = 20e6

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, check_constant(field.name, getattr(self, field.name)))

    @property
    def traffic_w_per_se(self) -> float:
        """What one link draws for 1 bit/s/Hz."""
        return self.traffic_w_per_gbps * self.bandwidth_hz / 1e9

    def parts(
        self, antennas: int, active: BoolArray, served: BoolArray, se: FloatArray, amplifiers_w: float
    ) -> dict[str, float]:
        """The watts by their cause, for (L,) `active` subarrays, (K, L) `served` links and the (K,) SE."""
        on = int(active.sum())
        return {
            "amplifiers": float(amplifiers_w),
            "antennas": on * antennas * self.antenna_w,
            "fronthaul": on * self.fronthaul_w,
            "traffic": self.traffic_w_per_se * float(se @ served[:, active].sum(axis=1)),
            "sleep": (len(active) - on) * self.sleep_w,
        }


def check_constant(name: str, value: object) -> float:
    """The value of a field of `EnergyModel`; `name` may carry a prefix."""
    if name.endswith("_efficiency"):
        return check_number(name, value, high=1, positive=True)
    return check_number(name, value, 0, positive=name.endswith("_hz"))


@dataclass(frozen=True, eq=False)
class Consumption:
    """What one allocation costs in one direction.

    parts: W by their cause. active: (L,) the subarrays that are on. rate: of all UEs together, in bit/s.
    fronthaul_load: complex scalars per coherence block, over all links.
    """

    parts: Mapping[str, float]
    active: BoolArray
    rate: float
    fronthaul_load: int

    @property
    def watts(self) -> float:
        """All parts together."""
        return sum(self.parts.values())

    @property
    def energy_efficiency(self) -> float:
        """In bit/J; 0 if nothing is sent."""
        return self.rate / self.watts if self.watts else 0.0


def consumption(
    network: Network,
    allocation: Allocation,
    se: FloatArray,
    model: EnergyModel,
    scheme: Scheme,
    coherence_length: int,
    realizations: int = 64,
    seed: int = 0,
    stream: Stream = Stream.SCORING,
) -> Consumption:
    """The costs of an allocation that has the (K,) `se` under `scheme`.

    The last three arguments are those of `Scheme.sample`. They matter only to the centralized downlink
    without `downlink_power`, whose default powers depend on the sampled precoders.
    """
    active = active_subarrays(network, allocation, scheme)
    if scheme.direction == "uplink":
        amplifiers = _uplink_radiated(network, allocation, coherence_length) / model.ue_amplifier_efficiency
    else:
        radiated = _downlink_radiated(network, allocation, scheme, realizations, seed, stream)
        amplifiers = radiated / model.amplifier_efficiency
    return Consumption(
        model.parts(network.num_antennas, active, served_links(allocation), se, amplifiers),
        active,
        model.bandwidth_hz * float(se.sum()),
        fronthaul_load(network, allocation, scheme, coherence_length),
    )


def served_links(allocation: Allocation) -> BoolArray:
    """(K, L) the serving sets of the scheduled UEs."""
    return allocation.serving & allocation.scheduled[:, None]


def active_subarrays(network: Network, allocation: Allocation, scheme: Scheme) -> BoolArray:
    """(L,) the subarrays that listen to a UE in the uplink, or send any power in the downlink."""
    links = served_links(allocation)
    if scheme.direction == "downlink" and allocation.downlink_power is not None:
        power = check_downlink_power(
            "downlink_power", allocation.downlink_power, allocation, scheme.operation
        )
        links = links & (power.reshape(len(power), -1) > 0)
    elif scheme.direction == "downlink":  # the default rules feed every precoder that is not zero
        estimated = links & (network.gain * pilot_power(network, allocation)[:, None] > 0)
        links = (
            estimated if scheme.operation == "distributed" else links & estimated.any(axis=1, keepdims=True)
        )
    return np.asarray(links.any(axis=0))


def fronthaul_load(network: Network, allocation: Allocation, scheme: Scheme, coherence_length: int) -> int:
    """Complex scalars per coherence block on the links of the active subarrays (the book's Table 5.2).

    Centralized: every antenna's sample of every symbol, pilots included. Distributed: one scalar for each
    data symbol of each UE that a subarray serves. The downlink's data go the other way, in the same number.
    """
    active = active_subarrays(network, allocation, scheme)
    if scheme.operation == "centralized":
        return coherence_length * network.num_antennas * int(active.sum())
    return max(0, coherence_length - allocation.pilot_length) * int(served_links(allocation)[:, active].sum())


def power_consumption(
    network: Network,
    allocation: Allocation,
    se: ArrayLike,
    model: EnergyModel | None = None,
    *,
    direction: str = "downlink",
    operation: str | None = None,
    coherence_length: int | None = None,
    method: str = "monte_carlo",
    precoder: Combiner = "mmse",
    subarray_power: float = Scheme.subarray_power,
    realizations: int = 1000,
    seed: int = 0,
    parts: bool = False,
) -> float | dict[str, float]:
    """The watts that the network draws while its UEs get the (K,) `se` in bit/s/Hz.

    model: the hardware's constants; by default `EnergyModel()`.
    direction: "downlink" counts the subarrays that send. "uplink" counts the UEs' amplifiers, pilots
        included, and the subarrays that listen.
    operation, coherence_length: by default those that `allocate` made the allocation for. The shape of
        `downlink_power` also tells the operation, and otherwise it is "distributed".
    method, precoder, subarray_power, realizations, seed: as given to `downlink_spectral_efficiency`. They
        decide the powers of an allocation without `downlink_power`.
    parts: return the watts by their cause: amplifiers, antennas, fronthaul, traffic and sleep.
    """
    transmit_power(network, allocation)
    model = EnergyModel() if model is None else model
    check_instance("model", model, EnergyModel)
    operation = _operation(allocation) if operation is None else operation
    scheme = Scheme(operation, direction, precoder, subarray_power=subarray_power, method=method)
    block = _coherence_length(allocation, direction, coherence_length)
    found = consumption(
        network, allocation, _check_se(se, allocation), model, scheme, block, realizations, seed
    )
    return dict(found.parts) if check_flag("parts", parts) else found.watts


def _operation(allocation: Allocation) -> str:
    if allocation.downlink_power is not None:
        return "centralized" if allocation.downlink_power.ndim == 1 else "distributed"
    return allocation.planned_for.operation if allocation.planned_for else "distributed"


def _coherence_length(allocation: Allocation, direction: str, given: int | None) -> int:
    if given is not None:
        return check_integer("coherence_length", given)
    if allocation.planned_for:
        return allocation.planned_for.coherence_length
    if direction == "uplink" and allocation.pilot_power is not None:
        raise InputError("give coherence_length: it says for how long the UEs send at pilot_power")
    return 1  # the watts do not depend on it


def _check_se(se: ArrayLike, allocation: Allocation) -> FloatArray:
    values = check_array("se", se, float)
    if values.shape != allocation.pilots.shape:
        raise InputError(f"se has shape {values.shape}: expected (K,) = {allocation.pilots.shape}")
    if (values < 0).any() or values[~allocation.scheduled].any():
        raise InputError("se must be in bit/s/Hz: never negative, and 0 for a UE that is not scheduled")
    return values


def _uplink_radiated(network: Network, allocation: Allocation, coherence_length: int) -> float:
    """The UEs' power in W, averaged over the pilot and the data of a block."""
    data = prelog(allocation.pilot_length, coherence_length)
    mean = data * transmit_power(network, allocation) + (1 - data) * pilot_power(network, allocation)
    return float(mean[allocation.scheduled].sum())


def _downlink_radiated(
    network: Network, allocation: Allocation, scheme: Scheme, realizations: int, seed: int, stream: Stream
) -> float:
    """The subarrays' power in W. As in the model's source, the pilots' time is not taken off."""
    if allocation.downlink_power is not None:
        return float(allocation.downlink_power.sum())
    if scheme.operation == "distributed":  # the book's (6.36) spends each subarray's whole budget
        return scheme.subarray_power * int(active_subarrays(network, allocation, scheme).sum())
    return float(scheme.radiated_power(network, allocation, realizations, seed, stream).sum())
