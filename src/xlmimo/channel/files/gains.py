"""Large-scale gains alone, which describe uncorrelated Rayleigh fading."""

import numpy as np

from xlmimo.arrays import FloatArray
from xlmimo.channel.files.archive import Archive
from xlmimo.channel.files.axes import Axes
from xlmimo.channel.files.disk import check_size
from xlmimo.channel.files.options import Options, advice
from xlmimo.channel.propagation import from_db
from xlmimo.checks import InputError


def covariances(archive: Archive, name: str, axes: Axes, options: Options, chosen: slice) -> FloatArray:
    """(S, K, L, M, M) diagonal matrices of the chosen set-ups."""
    gains = axes.arrange(_linear(archive, name, options.gain_unit))[chosen]
    if "M" not in axes.letters:
        antennas = options.antennas or 1
    elif "L" in axes.letters:
        options.refuse(f"axes={axes.letters} counts them", "antennas")
        antennas = axes["M"]
    elif options.antennas and axes["M"] % options.antennas == 0:
        antennas = options.antennas
        gains = gains.reshape(*gains.shape[:2], -1, antennas)
    else:  # many codes call their access points M
        choices = [
            ("for one array", {"antennas": axes["M"]}),
            ("for single-antenna access points", {"antennas": 1}),
        ]
        raise InputError(
            f"the {axes['M']} antennas of {name} must be divided into subarrays: {advice(choices)}"
        )
    check_size("the covariance", (*gains.shape[:3], antennas, antennas), archive.max_bytes)
    return np.asarray(gains[..., None] * np.eye(antennas))


def _linear(archive: Archive, name: str, unit: str | None) -> FloatArray:
    values = archive.read(name, decibels=True)
    if np.iscomplexobj(values) and values.imag.any():
        raise InputError(
            f"{name} is complex, so it holds no gains: give snapshots an axis N, and covariances two M"
        )
    gains = values.real.astype(float)
    unit = unit or _unit(name, gains)
    if (unit == "linear" and gains.min() < 0) or (unit == "loss_dB" and gains.min() <= 0):
        raise InputError(f"{name} holds {gains.min():g}, which gain_unit={unit} cannot be: use gain_unit=dB")
    if unit != "linear" and gains.max() > 1000:
        raise InputError(f"{name} holds {gains.max():g}, which is too large for dB: use gain_unit=linear")
    return gains if unit == "linear" else from_db(gains if unit == "dB" else -gains)


def _unit(name: str, gains: FloatArray) -> str:
    """Only dB can be negative. Numbers above 1 may be linear over the noise, dB over the noise, or a loss."""
    in_db = name.lower().endswith("db")
    if gains.min() < 0 or (in_db and "overnoise" in name.lower().replace("_", "")):
        return "dB"
    if gains.max() <= 1 and not in_db:
        return "linear"
    meanings = {"linear": "for ratios", "dB": "for gains in dB", "loss_dB": "for path losses in dB"}
    choices = [(meaning, {"gain_unit": unit}) for unit, meaning in meanings.items()]
    raise InputError(
        f"{name} runs from {gains.min():.3g} to {gains.max():.3g}, in no stated unit: {advice(choices)}"
    )
