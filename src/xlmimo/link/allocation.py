"""Who transmits, on which pilot, at what power, and which subarrays listen."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xlmimo.arrays import BoolArray, FloatArray, IntArray, read_only
from xlmimo.channel.network import Network
from xlmimo.checks import (
    InputError,
    as_int_if_whole,
    check_array,
    check_instance,
    check_integer,
    check_power,
    check_watts,
)

OPERATIONS = ("centralized", "distributed")

_LONGEST_PILOT = 10**9


class PlannedFor(NamedTuple):
    """The conditions that an allocation was made for."""

    operation: str
    coherence_length: int


@dataclass(frozen=True, eq=False, init=False)
class Allocation:
    """The decisions for one network.

    pilots: (K,) pilot index from 0, or -1 for a UE that is not scheduled.
    serving: (K, L) bool, the subarrays that serve each UE.
    pilot_length: tau_p in symbols; pilots may go unused.
    power: (K,) in W for uplink data, or None for the network's.
    pilot_power: (K,) in W for the pilots, or None if they are sent at `power`.
    downlink_power: mean powers in W, (K,) for centralized operation and (K, L) for distributed, and 0 where
        a UE is not served. None leaves them to the scheme's default rule.
    weights: (K, L) fusion weights that the strategy planned with (Algorithm 3's mu), or None. They are
        a record: `spectral_efficiency` uses them only when they are passed as its `weights`.
    planned_for: the operation and coherence length that `allocate` was given, or None. Files do not keep it.

    The arrays are copied and read-only.
    """

    pilots: IntArray
    serving: BoolArray
    pilot_length: int
    power: FloatArray | None
    weights: FloatArray | None
    pilot_power: FloatArray | None
    downlink_power: FloatArray | None
    planned_for: PlannedFor | None

    def __init__(
        self,
        pilots: ArrayLike,
        serving: ArrayLike,
        pilot_length: int,
        power: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        *,
        pilot_power: ArrayLike | None = None,
        downlink_power: ArrayLike | None = None,
        planned_for: PlannedFor | None = None,
    ) -> None:
        if not isinstance(planned_for, PlannedFor | None):
            raise InputError(f"planned_for={planned_for!r}: leave it out, as `allocate` sets it")
        length = check_integer("pilot_length", as_int_if_whole(pilot_length), 0, _LONGEST_PILOT)
        indices = check_array("pilots", pilots, float)
        if indices.ndim != 1 or indices.size == 0:
            raise InputError(f"pilots has shape {indices.shape}: expected (K,), one index per UE")
        wrong = (indices != indices.round()) | (indices < -1) | (indices >= length)
        if wrong.any():
            raise InputError(
                f"pilots[{wrong.argmax()}]={indices[wrong][0]:g}: must be -1 (not scheduled) or a whole "
                f"number from 0 and below pilot_length={length}"
            )
        mask = check_array("serving", serving, float)
        if mask.ndim != 2 or len(mask) != len(indices) or mask.size == 0:
            raise InputError(f"serving has shape {mask.shape}: expected (K, L) with K = {len(indices)}")
        if ((mask != 0) & (mask != 1)).any():
            raise InputError("serving must be a mask of true and false, not a list of subarray indices")
        object.__setattr__(self, "pilots", read_only(indices.astype(np.int64)))
        object.__setattr__(self, "serving", read_only(mask.astype(bool)))
        object.__setattr__(self, "pilot_length", length)
        object.__setattr__(self, "planned_for", planned_for)
        if power is not None and check_array("power", power, float).ndim == 2:
            raise InputError(
                f"power has shape {np.shape(power)}: expected one number or (K,) = ({len(mask)},). "
                "Give the subarrays' (K, L) powers as downlink_power"
            )
        optional = {
            "power": None if power is None else check_power("power", power, len(mask)),
            "weights": None if weights is None else check_weights(weights, mask.shape),
            "pilot_power": None
            if pilot_power is None
            else check_power("pilot_power", pilot_power, len(mask)),
            "downlink_power": None if downlink_power is None else _check_downlink(downlink_power, mask.shape),
        }
        for name, array in optional.items():
            object.__setattr__(self, name, None if array is None else read_only(array))

    @property
    def scheduled(self) -> BoolArray:
        """(K,) whether each UE transmits."""
        return self.pilots >= 0


def check_weights(weights: ArrayLike, shape: tuple[int, ...]) -> FloatArray:
    """Fusion weights as a (K, L) array without negative entries."""
    array = check_array("weights", weights, float)
    if array.shape != shape:
        raise InputError(f"weights has shape {array.shape}: expected (K, L) = {shape}")
    if (array < 0).any():
        raise InputError(f"weights holds {array.min():g}: fusion weights cannot be negative")
    return array


def _check_downlink(power: ArrayLike, shape: tuple[int, ...]) -> FloatArray:
    array = check_watts("downlink_power", power)
    if array.shape not in (shape[:1], shape):
        raise InputError(
            f"downlink_power has shape {array.shape}: expected (K,) = {shape[:1]} for centralized operation, "
            f"or (K, L) = {shape} for distributed"
        )
    return array


def strongest(score: FloatArray, counts: IntArray | int) -> BoolArray:
    """Mask of each UE's best subarrays. score: (..., U, L). counts: (U,) or one number."""
    rank = np.argsort(np.argsort(-score, axis=-1, kind="stable"), axis=-1)
    return np.asarray(rank < np.reshape(counts, (-1, 1)))


def transmit_power(network: Network, allocation: Allocation) -> FloatArray:
    """(K,) uplink data power in W under an allocation, after checking that it belongs to this network."""
    check_instance("network", network, Network)
    check_instance("allocation", allocation, Allocation)
    if allocation.serving.shape != network.los.shape[:2]:
        raise InputError(
            f"the allocation is for (K, L) = {allocation.serving.shape}, "
            f"but the network has (K, L) = {network.los.shape[:2]}"
        )
    return network.power if allocation.power is None else allocation.power


def pilot_power(network: Network, allocation: Allocation) -> FloatArray:
    """(K,) power in W of the pilots."""
    power = transmit_power(network, allocation)
    return power if allocation.pilot_power is None else allocation.pilot_power


def at_pilot_power(allocation: Allocation) -> Allocation:
    """The allocation as the downlink sees it: the UEs send nothing but their pilots."""
    if allocation.pilot_power is None:
        return allocation
    return replace(allocation, power=allocation.pilot_power, pilot_power=None)
