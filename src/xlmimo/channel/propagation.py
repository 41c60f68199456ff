"""Line of sight and unit conversion."""

import numpy as np
from numpy.typing import ArrayLike

from xlmimo.arrays import ComplexArray, FloatArray


def from_db(level_db: ArrayLike) -> FloatArray:
    """A power ratio from decibels."""
    return np.asarray(10 ** (np.asarray(level_db, dtype=float) / 10))


def watts(power_dbm: ArrayLike) -> FloatArray:
    """A power in W from dBm."""
    return from_db(np.asarray(power_dbm, dtype=float) - 30)


def los_probability(ground_m: FloatArray, certain_m: float, decay_m: float) -> FloatArray:
    """min(d1 / d, 1) (1 - exp(-d / d2)) + exp(-d / d2): the urban micro model of 3GPP."""
    near = np.exp(-ground_m / decay_m)
    return np.asarray(certain_m / np.maximum(ground_m, certain_m) * (1 - near) + near)


def sector_gain(azimuth: FloatArray, elevation: FloatArray) -> FloatArray:
    """The antenna of 3GPP TR 38.901, table 7.3-1, at angles in rad: 8 dBi, 65° wide, 30 dB less behind."""
    return from_db(8 - np.minimum(12 * (azimuth**2 + elevation**2) / np.deg2rad(65) ** 2, 30))


def spherical_wave(distance_m: FloatArray, wavelength_m: float) -> ComplexArray:
    """exp(-j 2 pi d / lambda) / d, for the exact distance d to each antenna."""
    return np.asarray(np.exp(-2j * np.pi * distance_m / wavelength_m) / distance_m)
