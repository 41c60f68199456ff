"""Between complex arrays that have the realizations first and arrays of lanes."""

import math

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray
from xlmimo.fast.kernels.lanes import LANES, aligned, kernel


def to_lanes(values: ComplexArray) -> FloatArray:
    """(N, ...) to (blocks, ..., 2, LANES), padded with zeros."""
    count, shape = len(values), values.shape[1:]
    lanes = aligned(math.ceil(count / LANES), math.prod(shape), 2, LANES)
    _interleave(np.ascontiguousarray(values, dtype=complex).reshape(count, -1), lanes)
    return lanes.reshape(len(lanes), *shape, 2, LANES)


def from_lanes(lanes: FloatArray, count: int) -> ComplexArray:
    """(blocks, ..., 2, LANES) to the first `count` realizations, (N, ...)."""
    shape = lanes.shape[1:-2]
    values = np.empty((count, math.prod(shape)), dtype=complex)
    _separate(np.ascontiguousarray(lanes).reshape(len(lanes), -1, 2, LANES), values)
    return values.reshape(count, *shape)


_STRETCH = 128  # entries that stay in the first cache while their eight lanes are visited


@kernel
def _interleave(values: ComplexArray, lanes: FloatArray) -> None:
    for block in range(len(lanes)):
        for start in range(0, values.shape[1], _STRETCH):
            target = lanes[block, start : start + _STRETCH]
            for lane in range(LANES):
                present = block * LANES + lane < len(values)
                source = values[block * LANES + lane if present else 0, start : start + _STRETCH]
                for entry in range(np.uint64(len(target))):
                    value = source[entry] if present else 0j
                    target[entry, 0, lane], target[entry, 1, lane] = value.real, value.imag


@kernel
def _separate(lanes: FloatArray, values: ComplexArray) -> None:
    for block in range(len(lanes)):
        for start in range(0, values.shape[1], _STRETCH):
            source = lanes[block, start : start + _STRETCH]
            for lane in range(min(LANES, len(values) - block * LANES)):
                target = values[block * LANES + lane, start : start + _STRETCH]
                for entry in range(np.uint64(len(target))):
                    target[entry] = complex(source[entry, 0, lane], source[entry, 1, lane])
