"""An allocation as the cell-free book's code holds it: `pilotIndex` from 1, `D` as L x K, `p` in mW."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from xlmimo.arrays import FloatArray
from xlmimo.channel.files import MAX_BYTES
from xlmimo.channel.files.archive import Archive
from xlmimo.channel.files.disk import check_version, warn
from xlmimo.channel.files.options import UNITS_W
from xlmimo.checks import InputError, check_array, check_integer
from xlmimo.link.allocation import Allocation

_REQUIRED = ("pilotIndex", "tau_p")
_WEIGHTS = "fusionWeights"
_POWERS = {"power": "p", "pilot_power": "pilot_power_mW", "downlink_power": "downlink_power_mW"}
_VERSION, _NEWEST = "allocation_version", 2  # format_version would be that of a network in the same workspace


def save(allocation: Allocation, file: Path) -> None:
    """A UE that is not scheduled has pilot 0 and no subarray."""
    from xlmimo.channel.files.mat import save_mat  # h5py and scipy.io are slow to import

    variables: dict[str, Any] = {
        "pilotIndex": allocation.pilots + 1,
        "D": allocation.serving.T & allocation.scheduled,
        "tau_p": allocation.pilot_length,
    }
    for field, variable in _POWERS.items():
        if (power := getattr(allocation, field)) is not None:
            variables[variable] = power.T / UNITS_W["mW"]
    if allocation.pilot_power is not None or allocation.downlink_power is not None:
        variables[_VERSION] = _NEWEST
    if allocation.weights is not None:
        variables[_WEIGHTS] = allocation.weights.T
    save_mat(file, variables)


def read(file: Path, name: Path, setup: int | None, num_subarrays: int | None) -> Allocation:
    """`setup` counts from 1, and matters only if the file holds several."""
    from xlmimo.channel.files.mat import open_mat

    archive = open_mat(file, MAX_BYTES, name).holding(lambda variable: variable == "pilotIndex")
    if _VERSION in archive:
        check_version(archive.read(_VERSION), _NEWEST)
    if missing := [variable for variable in _REQUIRED if variable not in archive]:
        raise InputError(
            f"no {missing[0]} among its variables ({archive.contents()}): save pilotIndex, D and tau_p"
        )
    listed = _real(archive, "pilotIndex")
    listed = (
        listed.T if len(listed) == 1 and (archive.shape("D", 3)[2] if "D" in archive else 1) == 1 else listed
    )
    masks = _masks(archive, listed) if "D" in archive else _all_serving(archive, listed, num_subarrays)
    setups = masks.shape[2]
    chosen = archive.choose_setup("pilotIndex", setups, setup) if setups > 1 else 0
    serving, pilots = masks[..., chosen].T, listed[:, chosen]
    if not np.isin(serving, (0, 1)).all():
        raise InputError("D must hold only 0 and 1, with 1 where a subarray serves a UE")
    length = _real(archive, "tau_p")
    if length.size != 1 or length.item() < 0 or not length.item().is_integer():
        raise InputError("tau_p must be one whole number: the pilot length of this allocation")
    wrong = (pilots != pilots.round()) | (pilots < serving.any(axis=1)) | (pilots > length.item())
    if wrong.any():
        raise InputError(
            f"pilotIndex({wrong.argmax() + 1}) is {pilots[wrong][0]:g}: count pilots from 1 to tau_p = "
            f"{length.item():g}, and give a UE that is not scheduled pilot 0 and a column of zeros in D"
        )
    weights = _real(archive, _WEIGHTS).T if _WEIGHTS in archive else None
    powers = {field: _power(archive, variable, serving.shape) for field, variable in _POWERS.items()}
    return Allocation(pilots - 1, serving, int(length.item()), weights=weights, **powers)  # type: ignore[arg-type]


def _masks(archive: Archive, pilots: FloatArray) -> FloatArray:
    """(L, K, set-ups) `D`, which must match the (K, set-ups) pilots."""
    shape = archive.shape("D", 3)
    if shape[1:] == pilots.shape:
        return _real(archive, "D").reshape(shape)
    swapped = len(shape) == 3 and shape[::2] == pilots.shape
    raise InputError(
        f"D has shape {archive.shape('D')} and pilotIndex {archive.shape('pilotIndex')}: make them L x K and "
        "K x 1, then set-ups if any" + (", with D = permute(D, [2 1 3])" if swapped else "")
    )


def _all_serving(archive: Archive, pilots: FloatArray, num_subarrays: int | None) -> FloatArray:
    """The same without `D`. Pilots counted from 0 must not pass for UEs that are not scheduled."""
    if num_subarrays is None:
        raise InputError("has no D: save it, L x K, or pass num_subarrays if all subarrays serve every UE")
    if pilots.ndim != 2:
        raise InputError(f"pilotIndex has shape {pilots.shape}: make it K x 1, or K x set-ups")
    count = check_integer("num_subarrays", num_subarrays)
    warn(archive.path, f"has no D, so all {count} subarrays serve every UE")
    return np.ones((count, *pilots.shape))


def _power(archive: Archive, name: str, shape: tuple[int, ...]) -> FloatArray | None:
    """(K,) or, in the downlink, also (K, L) in W. A single `p` beside `R` is that network's limit."""
    if name not in archive or (name == "p" and "R" in archive and math.prod(archive.shape("p")) == 1):
        return None
    power, users = _real(archive, name), shape[0]
    if name == _POWERS["downlink_power"]:
        if power.shape not in (shape[::-1], (users, 1), (1, users)):
            raise InputError(f"{name} has shape {power.shape}: make it L x K = {shape[::-1]}, or K x 1")
        return (power.T if power.shape == shape[::-1] else power.ravel()) * UNITS_W["mW"]
    power = power.squeeze()
    if power.shape not in ((), (users,)) or power.min() < 0:
        raise InputError(
            f"{name} must hold one power or one for each of the {users} UEs, in mW and not in dBm"
        )
    if name == "p" and 0 < power.max() < 1:
        warn(archive.path, f"p={power.max():g} is read in mW: if it is in W, run p = 1000 * p")
    return power * UNITS_W["mW"]


def _real(archive: Archive, name: str) -> FloatArray:
    return check_array(name, archive.read(name), float)
