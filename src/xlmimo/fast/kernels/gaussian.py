"""Gaussian samples from random bits, by the Box-Muller transform.

NumPy's own sampler took more time than all the linear algebra of a realization. This loop vectorises, as
the logarithm, sine and cosine are series, and it gives the same bits on every processor.
"""

import math

import numpy as np
from numpy.typing import NDArray

from xlmimo.arrays import FloatArray
from xlmimo.fast.kernels.lanes import inner, kernel

# Series in x^2, highest power first. Each is good to 1e-11 where it is used.
_ARTANH = tuple(1 / power for power in range(13, 0, -2))
_SINE = tuple((-1) ** (power // 2) / math.factorial(power) for power in range(15, 0, -2))
_COSINE = tuple((-1) ** (power // 2) / math.factorial(power) for power in range(16, -1, -2))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_MANTISSA_BITS = 52


@inner
def _series(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * (x * x) + coefficient
    return total


@inner
def _log(value: float) -> float:
    """From value = 2^exponent * rest, with rest within a factor of sqrt(2) of 1."""
    bits = np.float64(value).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    rest = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    x = (rest - 1) / (rest + 1)
    return float(exponent * math.log(2) + 2 * x * _series(_ARTANH, x))


@kernel
def box_muller(words: NDArray[np.uint64], place: int, out: FloatArray) -> None:
    """Two independent N(0, 1/2) samples from each random word: (blocks, n) to out[:, place], (blocks, 2 n).

    A word's halves give radius and angle. That cuts off a tail of probability 1e-10.
    """
    for block in range(len(words)):
        source, target = words[block], out[block, place]
        for index in range(len(source)):
            high, low = np.int32(source[index] >> np.uint64(32)), np.int32(source[index])
            radius = np.sqrt(-_log((high + 0.5) / 2**32 + 0.5))
            half_angle = (low + 0.5) * (math.pi / 2**32)
            sine, cosine = half_angle * _series(_SINE, half_angle), _series(_COSINE, half_angle)
            target[2 * index] = radius * (cosine - sine) * (cosine + sine)
            target[2 * index + 1] = radius * 2 * sine * cosine
