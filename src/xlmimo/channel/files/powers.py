"""Transmit and noise powers of an .npz or .mat file, and the slips of unit that can be told from them."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from xlmimo.arrays import FloatArray
from xlmimo.channel.files.archive import Archive
from xlmimo.channel.files.disk import warn
from xlmimo.channel.network import Network
from xlmimo.channel.propagation import watts
from xlmimo.checks import InputError, check_array

_MILLIWATT = 1e-3
_STRONGEST_UE_W = 2.0  # 33 dBm
_LOUDEST_NOISE_W = 1e-6  # above it the file is normalised, and any power is plausible
_PLAUSIBLE_SNR_DB = (-30, 130)
_USUAL_DBM = range(11, 34)
_SET_POWER = "set power_dbm (network.power_dbm on the command line)"
_SET_NOISE = "set noise_dbm (network.noise_dbm on the command line)"


def in_watts(
    archive: Archive, num_users: int, power_dbm: float | None, noise_dbm: float | None
) -> tuple[FloatArray, float]:
    """(K,) `power` and `noise_power` in W, from the settings or else from the file."""
    noise = float(watts(noise_dbm)) if noise_dbm is not None else _noise_power(archive)
    if power_dbm is not None or noise_dbm is not None:
        _warn_if_normalised(archive)
    if power_dbm is not None:
        return np.full(num_users, watts(power_dbm)), noise
    power = _per_user(archive, "power", "W", num_users)
    # What `save_network` wrote came from a Network, whose unit is not in doubt.
    if "format_version" not in archive and power.max() > _STRONGEST_UE_W and noise < _LOUDEST_NOISE_W:
        raise InputError(
            f"power holds {power.max():g}, which looks like dBm or mW: save power and noise_power in W "
            f"(20 dBm is 0.1 W), or {_SET_POWER}"
        )
    return power, noise


def over_noise(
    archive: Archive, num_users: int, power_dbm: float | None, noise_dbm: float | None
) -> tuple[FloatArray, float]:
    """The same for gains that were divided by the noise in mW: that makes the noise 1 mW, whatever it was."""
    if noise_dbm is not None:
        raise InputError(
            f"noise_dbm={noise_dbm:g} cannot apply, as R is already divided by a noise power that the file "
            "does not state: for x dB more noise, lower the UEs' power by x dB"
        )
    for name in ("power", "noise_power"):
        if name in archive:
            raise InputError(
                f"{name} would be ignored, as R is over the noise and goes with p in mW: remove {name}, "
                "or save plain gains as covariance (K x L x M x M)"
            )
    if power_dbm is not None:
        return np.full(num_users, watts(power_dbm)), _MILLIWATT
    power = _per_user(archive, "p", "mW", num_users)
    _warn_if_not_milliwatts(archive.path, float(power.max()))
    return power * _MILLIWATT, _MILLIWATT


def warn_of_odd_snr(path: Path, network: Network) -> None:
    """Gains and noise on different scales are off by about 100 dB, which shows in the best link's SNR."""
    snr = (network.power[:, None] * network.gain).max() / network.noise_power
    low, high = _PLAUSIBLE_SNR_DB
    if snr > 0 and not low <= (snr_db := 10 * np.log10(snr)) <= high:
        warn(path, f"the strongest link has an SNR of {snr_db:.0f} dB per antenna: check the units")


def _warn_if_not_milliwatts(path: Path, strongest: float) -> None:
    """Any such p is a valid power, but 0.1 and 23 are how a UE's power is usually written in W and dBm."""
    unit = "W" if strongest < 1 else "dBm" if strongest in _USUAL_DBM else None
    if unit:
        warn(path, f"p={strongest:g} is read in mW; if it is in {unit}, convert it or {_SET_POWER}")


def _warn_if_normalised(archive: Archive) -> None:
    with suppress(InputError):  # a missing or bad noise_power is what noise_dbm is for
        if (noise := _noise_power(archive)) >= _LOUDEST_NOISE_W:
            warn(
                archive.path,
                f"noise_power={noise:g} suggests normalised gains, but power_dbm and noise_dbm are "
                f"absolute: they count that noise as {10 * np.log10(noise / _MILLIWATT):.0f} dBm",
            )


def _per_user(archive: Archive, name: str, unit: str, num_users: int) -> FloatArray:
    if name not in archive:
        raise InputError(
            f"no {name} among its variables ({archive.contents()}): add {name} in {unit}, or {_SET_POWER}"
        )
    shape = archive.shape(name)
    if tuple(length for length in shape if length != 1) not in ((), (num_users,)):
        raise InputError(
            f"{name} has shape {shape}, but the channels have K = {num_users} UEs: give one power or "
            "one per UE, and check that the axes of the channels are not swapped"
        )
    power = check_array(name, archive.read(name), float).ravel()
    if power.min() < 0 or (power.max() == 0 and "format_version" not in archive):
        raise InputError(
            f"{name} holds {power.min():g}, which looks like dBm: save it in {unit}, or {_SET_POWER}"
        )
    return np.full(num_users, power)


def _noise_power(archive: Archive) -> float:
    if "noise_power" not in archive:
        raise InputError(
            f"no noise_power among its variables ({archive.contents()}): add it in W, or {_SET_NOISE}"
        )
    noise = check_array("noise_power", archive.read("noise_power"), float)
    if noise.size != 1:
        raise InputError(f"noise_power has shape {noise.shape}: give one number for all antennas, in W")
    if noise.item() <= 0:
        raise InputError(
            f"noise_power is {noise.item():g}, which looks like dBm: save it in W, above 0, or {_SET_NOISE}"
        )
    return float(noise.item())
