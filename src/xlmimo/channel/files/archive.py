"""The arrays of an .npz or .mat file. Shapes are known first, and only what is asked for is unpacked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlmimo.channel.files.disk import check_size, unpacking
from xlmimo.checks import InputError

NUMBERS = "numbers"
_NAMES_SHOWN = 12


@dataclass(frozen=True)
class Variable:
    """One entry of a file. `content` is NUMBERS, or says what it holds instead."""

    shape: tuple[int, ...]
    content: str
    unpack: Callable[[], NDArray[Any]]


@dataclass(frozen=True)
class Archive:
    """A file's variables. MATLAB drops trailing axes of length 1, has no vectors, and counts from 1."""

    path: Path
    variables: Mapping[str, Variable]
    matlab: bool
    max_bytes: int

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    def contents(self) -> str:
        """The variables' names, for a message."""
        names = [repr(name) for name in self.variables]
        return ", ".join(names[:_NAMES_SHOWN] + ["..."] * (len(names) > _NAMES_SHOWN)) or "nothing"

    def shape(self, name: str, axes: int = 0) -> tuple[int, ...]:
        """The shape of a numeric variable, with MATLAB's dropped axes put back up to `axes`."""
        variable = self.variables[name]
        if variable.content != NUMBERS:
            raise InputError(f"{name} holds {variable.content}: save it as a full array of numbers")
        if 0 in variable.shape:
            raise InputError(f"{name} is empty: fill it or leave it out")
        return (*variable.shape, *[1] * (axes - len(variable.shape))) if self.matlab else variable.shape

    def read(self, name: str, axes: int = 0) -> NDArray[Any]:
        """A finite array of that shape, in the file's precision."""
        shape = self.shape(name, axes)
        check_size(name, shape, self.max_bytes)
        with unpacking(name):
            array = self.variables[name].unpack()
            shaped = array.reshape(shape)
        finite = np.isfinite(array)
        if not finite.all():
            index = np.unravel_index(finite.argmin(), array.shape)
            raise InputError(
                f"{self.element(name, *map(int, index))} is {array[index]}: every value must be finite "
                "(a link without signal is 0)"
            )
        return shaped

    def element(self, name: str, *index: int | None) -> str:
        """Part of a variable as the file's author would write it; None stands for a whole axis."""
        parts = ", ".join(":" if at is None else str(at + self.matlab) for at in index)
        return name if not index else f"{name}({parts})" if self.matlab else f"{name}[{parts}]"
