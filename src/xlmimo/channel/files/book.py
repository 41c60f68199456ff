"""The layout of the code of "Foundations of User-Centric Cell-Free Massive MIMO"."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlmimo.channel.files.archive import NUMBERS, Archive
from xlmimo.checks import InputError, check_integer


def statistics(archive: Archive, setup: int | None) -> tuple[NDArray[Any] | None, NDArray[Any]]:
    """(K, L, M) from `HMean`, if there is one, and (K, L, M, M) from `R`; `setup` counts from 1."""
    shape = archive.shape("R", 4)
    if len(shape) not in (4, 5) or shape[0] != shape[1]:
        raise InputError(f"R has shape {shape}: order its axes as M x M x L x K, then set-ups if any")
    antennas, _, subarrays, users, setups = (*shape, 1)[:5]
    if setup is None and setups > 1:
        raise InputError(
            f"R of shape {shape} holds {setups} set-ups: choose one with setup=1 to {setups}, "
            "counted as in MATLAB (network.setup on the command line)"
        )
    chosen = 0 if setup is None else check_integer("setup", setup, 1, setups) - 1
    _check_not_swapped(archive, subarrays, users)
    full = (antennas, subarrays, users, setups)
    los = _mean(archive, full)[..., chosen].T if "HMean" in archive else None
    return los, archive.read("R").reshape(antennas, *full)[..., chosen].transpose(3, 2, 0, 1)


def _mean(archive: Archive, full: tuple[int, int, int, int]) -> NDArray[Any]:
    """`HMean` as M x L x K x set-ups. Its stacked form lists subarray 1's antennas, then subarray 2's."""
    stacked = (full[0] * full[1], *full[2:])
    shape = archive.shape("HMean")
    if _trimmed(shape) not in (_trimmed(full), _trimmed(stacked)):
        raise InputError(
            f"HMean has shape {shape}: to match R, make it M x L x K = {_trimmed(full)} "
            f"or M L x K = {_trimmed(stacked)}"
        )
    return archive.read("HMean").reshape(full, order="F")


def _trimmed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return _trimmed(shape[:-1]) if shape[-1:] == (1,) else shape


def _check_not_swapped(archive: Archive, subarrays: int, users: int) -> None:
    """R alone cannot tell L from K, but a saved workspace often can."""
    if subarrays == users:
        return
    counts = [_scalar(archive, name) for name in ("L", "K")]
    witnesses = {"L and K": counts == [users, subarrays]}
    for name in ("D", "gainOverNoisedB"):  # both are L x K
        witnesses[name] = name in archive and archive.variables[name].shape[:2] == (users, subarrays)
    for name, swapped in witnesses.items():
        if swapped:
            raise InputError(
                f"R has L = {subarrays} and K = {users}, the reverse of {name} in the same file: "
                "order its axes as M x M x L x K, with permute(R, [1 2 4 3 5])"
            )


def _scalar(archive: Archive, name: str) -> complex | None:
    variable = archive.variables.get(name)
    if variable is None or variable.content != NUMBERS or np.prod(variable.shape) != 1:
        return None
    return complex(archive.read(name).item())
