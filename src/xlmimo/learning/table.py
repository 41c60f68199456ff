"""Arrays that are filled one network at a time, and never outgrow the memory."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlmimo.checks import InputError
from xlmimo.memory import check_memory, size

Arrays = dict[str, NDArray[Any]]

COPIES = 2  # an array is copied when it widens, and when it is saved or loaded

_PADDED = ("subarrays", "signal", "coherent", "variance")  # the terms' slots and parts differ in number


class Table:
    """`arrays` for `count` networks. One that needs more slots than those before it widens them for all."""

    def __init__(self, count: int, limit_bytes: float) -> None:
        self.arrays: Arrays = {}
        self._count, self._limit_bytes = count, limit_bytes

    @property
    def nbytes(self) -> int:
        """Of all networks, filled in or not."""
        return sum(array.nbytes for array in self.arrays.values())

    @property
    def share_left(self) -> float:
        """Of the memory limit."""
        return 1 - COPIES * self.nbytes / self._limit_bytes

    def put(self, place: int, row: Arrays) -> None:
        """Store one network's arrays."""
        shapes = {name: self._shape_for(name, values.shape, place) for name, values in row.items()}
        if shapes != {name: array.shape for name, array in self.arrays.items()}:
            self._check_fits(sum(math.prod(shapes[name]) * row[name].itemsize for name in row))
            for name, shape in shapes.items():
                self._widen(name, shape, row[name].dtype)
        for name, values in row.items():
            self.arrays[name][place, ...][_corner(values)] = values

    def _shape_for(self, name: str, shape: tuple[int, ...], place: int) -> tuple[int, ...]:
        held = self.arrays[name].shape[1:] if name in self.arrays else shape
        if held != shape and name not in _PADDED:
            raise InputError(
                f"{name} has shape {shape} in network {place}, and {held} in the first: a data set takes "
                "networks of one size"
            )
        return (self._count, *map(max, held, shape))

    def _widen(self, name: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        old = self.arrays.get(name)
        if old is None or old.shape != shape:
            self.arrays[name] = np.full(shape, -1, dtype) if name == "subarrays" else np.zeros(shape, dtype)
            if old is not None:
                self.arrays[name][_corner(old)] = old

    def _check_fits(self, needed: int) -> None:
        subject = f"a data set of {self._count:,} networks ({size(needed)}), with a working copy,"
        cure = "take fewer or smaller networks, or fewer subarrays per UE"
        check_memory(COPIES * needed, subject, cure)
        if COPIES * needed > self._limit_bytes:
            raise InputError(f"{subject} is above max_memory_gb={self._limit_bytes / 1e9:g}: {cure}")


def _corner(array: NDArray[Any]) -> tuple[slice, ...]:
    """Where an array goes in a wider one."""
    return tuple(map(slice, array.shape))
