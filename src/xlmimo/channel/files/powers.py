"""Transmit and noise powers of an .npz or .mat file, and the slips of unit that can be told from them."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from xlmimo.arrays import FloatArray
from xlmimo.channel.files import workspace
from xlmimo.channel.files.archive import Archive
from xlmimo.channel.files.disk import warn
from xlmimo.channel.files.options import UNITS_W, Options, advice
from xlmimo.channel.network import Network
from xlmimo.channel.propagation import watts
from xlmimo.checks import InputError, check_array

_STRONGEST_UE_W = 2.0  # 33 dBm
_LOUDEST_NOISE_W = 1e-6  # above it the file is normalised, and any power is plausible
_PLAUSIBLE_SNR_DB = (-30, 130)
_USUAL_DBM = range(11, 34)
_SET_POWER = "set power_dbm (network.power_dbm on the command line)"
_SET_UNIT = "set power_unit (network.power_unit on the command line)"
_SET_NOISE = "set noise_dbm (network.noise_dbm on the command line)"
_USUAL = {"power_dbm": 20, "noise_dbm": -94}


def is_over_noise(
    archive: Archive, name: str, strongest_gain: float, options: Options, by_default: bool
) -> bool:
    """Whether gains were divided by the noise. by_default: they are, unless the user gives a noise."""
    declared = workspace.is_over_noise(name) or (by_default and "format_version" in archive)
    if "noise_power" in archive and not (declared or by_default):
        return False
    if declared or strongest_gain > workspace.LARGEST_PLAIN_GAIN:
        if options.noise_dbm is not None:
            raise InputError(
                f"noise_dbm={options.noise_dbm:g} cannot apply, as {name} is already divided by a noise "
                "that the file does not state: for x dB more noise, lower the UEs' power by x dB"
                + ("" if declared or by_default else "; if these are plain gains, save noise_power in W")
            )
        return True
    if options.noise_dbm is None and not (by_default or options.power_unit):
        choices: list[tuple[str, dict[str, object]]] = [
            ("with your own numbers", _missing(archive, options)),
            ("if they are over the noise in mW", {"power_unit": "mW"}),
        ]
        raise InputError(f"{name} seems to hold plain gains, which need a noise power: {advice(choices)}")
    return options.noise_dbm is None


def _missing(archive: Archive, options: Options) -> dict[str, object]:
    """Usual values of the powers that neither the file nor the user gives."""
    given = {
        "power_dbm": options.power_dbm is not None or "power" in archive or "p" in archive,
        "noise_dbm": options.noise_dbm is not None or "noise_power" in archive,
    }
    return {name: value for name, value in _USUAL.items() if not given[name]}


def in_watts(archive: Archive, num_users: int, options: Options) -> tuple[FloatArray, float]:
    """(K,) powers and the noise power in W, from the settings or else from the file."""
    power_dbm, noise_dbm, unit = options.power_dbm, options.noise_dbm, options.power_unit
    uses_p = power_dbm is None and "p" in archive and "power" not in archive
    if not uses_p:
        options.refuse("it is the unit of p, or of a noise that the gains are divided by", "power_unit")
    if missing := _missing(archive, options):
        name = "noise_power" if "noise_dbm" in missing else "power"
        raise InputError(
            f"no {name} among its variables ({archive.contents()}): save it in W, or "
            + advice([("with your own numbers", missing)])
        )
    noise = float(watts(noise_dbm)) if noise_dbm is not None else _noise_power(archive)
    if (power_dbm is not None or noise_dbm is not None) and "noise_power" in archive:
        _warn_if_normalised(archive)
    if power_dbm is not None:
        return np.full(num_users, watts(power_dbm)), noise
    if uses_p:
        power = per_user(archive, "p", unit or "mW", num_users)
        if unit is None and (power.max() < 1 or power.max() in _USUAL_DBM):
            warn(archive.path, f"p={power.max():g} is read in mW: {_SET_UNIT} to W or mW, or {_SET_POWER}")
        return power * UNITS_W[unit or "mW"], noise
    power = per_user(archive, "power", "W", num_users)
    # What `save_network` wrote came from a Network, whose unit is not in doubt.
    if "format_version" not in archive and power.max() > _STRONGEST_UE_W and noise < _LOUDEST_NOISE_W:
        raise InputError(
            f"power holds {power.max():g}, which looks like dBm or mW: save power and noise_power in W "
            f"(20 dBm is 0.1 W), or {_SET_POWER}"
        )
    return power, noise


def over_noise(archive: Archive, num_users: int, options: Options) -> tuple[FloatArray, float]:
    """The same for gains over the noise in `power_unit`, which makes the noise 1 in that unit."""
    power_dbm, unit = options.power_dbm, options.power_unit
    for name in ("power", "noise_power"):
        if name in archive:
            raise InputError(
                f"{name} would be ignored, as gains over the noise go with p in mW: remove {name}, "
                "or save plain gains as covariance (K x L x M x M)"
            )
    if unit is None and "format_version" not in archive:
        _question_unit(archive, replaced=power_dbm is not None)
    noise = UNITS_W[unit or "mW"]
    if power_dbm is not None:
        return np.full(num_users, watts(power_dbm)), noise
    if "p" not in archive:
        cure = advice([("with your own number", {"power_dbm": _USUAL["power_dbm"]})])
        raise InputError(
            f"no p among its variables ({archive.contents()}): save it in {unit or 'mW'}, or {cure}"
        )
    return per_user(archive, "p", unit or "mW", num_users) * noise, noise


def warn_of_odd_snr(path: Path, network: Network) -> None:
    """Gains and noise on different scales are off by about 100 dB, which shows in the best link's SNR."""
    snr = (network.power[:, None] * network.gain).max() / network.noise_power
    low, high = _PLAUSIBLE_SNR_DB
    if snr > 0 and not low <= (snr_db := 10 * np.log10(snr)) <= high:
        cure = "check the units"
        if snr_db < low and network.noise_power in UNITS_W.values():
            cure += "; if the gains are not over the noise, " + advice(
                [("or your own", {"noise_dbm": _USUAL["noise_dbm"]})]
            )
        warn(path, f"the strongest link has an SNR of {snr_db:.0f} dB per antenna: {cure}")


def _question_unit(archive: Archive, replaced: bool) -> None:
    """Any p is a valid power in mW, but 0.1 and 23 are how a UE's power is usually written in W and dBm."""
    power = archive.glance("p")
    strongest = 0.0 if power is None else float(power.max())
    if 0 < strongest < 1 and replaced:
        doubt = (
            "suggests that R is over the noise in W, and then power_dbm makes every SNR 30 dB too high: "
            f"{_SET_UNIT} to W, or to mW if R is over the noise in mW"
        )
    elif 0 < strongest < 1:
        doubt = (
            "is read in mW, as is the noise that R is divided by. If both are in W, the SE is right and only "
            f"powers show 30 dB too low: {_SET_UNIT} to W. If p alone is in W, run p = 1000 * p"
        )
    elif strongest in _USUAL_DBM and not replaced:
        doubt = f"is read in mW: if it is in dBm, run p = 10 .^ (p / 10); if not, {_SET_UNIT} to mW"
    else:
        return
    warn(archive.path, f"p={strongest:g} {doubt}")


def _warn_if_normalised(archive: Archive) -> None:
    with suppress(InputError):  # a bad noise_power is what noise_dbm is for
        if (noise := _noise_power(archive)) >= _LOUDEST_NOISE_W:
            warn(
                archive.path,
                f"noise_power={noise:g} suggests normalised gains, but power_dbm and noise_dbm are "
                f"absolute: they count that noise as {10 * np.log10(noise / UNITS_W['mW']):.0f} dBm",
            )


def per_user(archive: Archive, name: str, unit: str, num_users: int) -> FloatArray:
    """(K,) powers from a variable that holds one, or one per UE."""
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
    noise = check_array("noise_power", archive.read("noise_power"), float)
    if noise.size != 1:
        raise InputError(f"noise_power has shape {noise.shape}: give one number for all antennas, in W")
    if noise.item() <= 0:
        raise InputError(
            f"noise_power is {noise.item():g}, which looks like dBm: save it in W, above 0, or {_SET_NOISE}"
        )
    return float(noise.item())
