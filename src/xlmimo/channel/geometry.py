"""Where antennas are. Subarrays lie in y-z planes and face +x; z is the height; lengths are in metres."""

import math
from collections.abc import Sequence

import numpy as np

from xlmimo.arrays import FloatArray
from xlmimo.checks import InputError, check_integer


def panel_shape(antennas: int | Sequence[int]) -> tuple[int, int]:
    """(columns along y, rows along z) of a subarray. A count gives the squarest panel, wider than tall."""
    if isinstance(antennas, Sequence) and not isinstance(antennas, str):
        if len(antennas) != 2:
            raise InputError(f"antennas={antennas}: must be a count or a pair (columns, rows)")
        return check_integer("antennas", antennas[0]), check_integer("antennas", antennas[1])
    count = check_integer("antennas", antennas)
    rows = max(divisor for divisor in range(1, math.isqrt(count) + 1) if count % divisor == 0)
    return count // rows, rows


def element_offsets(shape: tuple[int, int], spacing_m: float) -> FloatArray:
    """(M, 3) antenna positions relative to the subarray centre. Antenna m = row * columns + column."""
    columns, rows = shape
    row, column = np.divmod(np.arange(columns * rows), columns)
    return spacing_m * np.stack([0.0 * row, column - (columns - 1) / 2, row - (rows - 1) / 2], axis=1)


def subarray_line(count: int, spacing_m: float, height_m: float) -> FloatArray:
    """(L, 3) centres of subarrays along the y axis, centred on y = 0."""
    y = spacing_m * (np.arange(count) - (count - 1) / 2)
    return np.stack([np.zeros(count), y, np.full(count, height_m)], axis=1)


def seen_facing(towards: FloatArray, azimuths: FloatArray) -> FloatArray:
    """(K, L, 3) vectors in the frames of subarrays that are turned by (L,) azimuths in rad."""
    turned = (towards[..., 0] + 1j * towards[..., 1]) * np.exp(-1j * azimuths)
    return np.stack([turned.real, turned.imag, towards[..., 2]], axis=-1)


def direction(towards: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Azimuth (from +x towards +y) and elevation (up from the ground plane) of (..., 3) vectors, in rad."""
    x, y, z = np.moveaxis(towards, -1, 0)
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
