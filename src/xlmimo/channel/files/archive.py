"""The arrays of an .npz or .mat file. Shapes are known first, and only what is asked for is unpacked."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlmimo.arrays import FloatArray
from xlmimo.channel.files.disk import check_size, unpacking
from xlmimo.checks import InputError, check_integer

NUMBERS = "numbers"
_NAMES_SHOWN = 12


@dataclass(frozen=True)
class Variable:
    """One entry of a file. `content` is NUMBERS, or says what it holds instead."""

    shape: tuple[int, ...]
    content: str
    unpack: Callable[[], NDArray[Any]]
    fields: Callable[[int], Mapping[str, "Variable"]] | None = None  # of a struct, within so many bytes


@dataclass(frozen=True)
class Archive:
    """A file's variables. MATLAB drops trailing axes of length 1, has no vectors, and counts from 1."""

    path: Path
    variables: Mapping[str, Variable]
    matlab: bool
    max_bytes: int

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    def holding(self, is_wanted: Callable[[str], bool]) -> "Archive":
        """These variables or, if none is wanted, also the fields of the one struct that has such a field."""
        if any(map(is_wanted, self.variables)):
            return self
        structs = {}
        for name, variable in self.variables.items():
            with unpacking(name):
                if variable.fields and any(map(is_wanted, fields := variable.fields(self.max_bytes))):
                    structs[name] = fields
        if len(structs) > 1:
            raise InputError(
                f"the structs {' and '.join(structs)} could each be meant: save one, "
                f"as with save('one.mat', '-v7', '-struct', '{next(iter(structs))}')"
            )
        return replace(self, variables={**self.variables, **next(iter(structs.values()), {})})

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

    def read(self, name: str, *, decibels: bool = False) -> NDArray[Any]:
        """A finite array in the file's precision; in decibels, also -inf."""
        shape = self.shape(name)
        check_size(name, shape, self.max_bytes)
        with unpacking(name):
            array = self.variables[name].unpack()
            shaped = array.reshape(shape)
        finite = np.isfinite(array) | (decibels and array == -np.inf)
        if not finite.all():
            index = np.unravel_index(finite.argmin(), array.shape)
            raise InputError(
                f"{self.element(name, *map(int, index))} is {array[index]}: every value must be finite "
                "(a link without signal is 0, or -Inf in dB)"
            )
        return shaped

    def value(self, name: str) -> Any:
        """A variable that should be one number, as Python's."""
        return np.squeeze(self.read(name))[()].tolist()

    def glance(self, name: str) -> FloatArray | None:
        """A variable that we can do without: its real values, which may be infinite, or else None."""
        variable = self.variables.get(name)
        if variable is None or variable.content != NUMBERS or 0 in variable.shape:
            return None
        check_size(name, variable.shape, self.max_bytes)
        with unpacking(name):
            values = variable.unpack().reshape(variable.shape)
        return None if np.iscomplexobj(values) else values.astype(float)

    def count(self, name: str) -> int | None:
        """The value of a variable that is one whole number above 0, or else None."""
        single = name in self and math.prod(self.variables[name].shape) == 1
        value = self.glance(name) if single else None
        return int(value.item()) if value is not None and value.item().is_integer() and value > 0 else None

    def choose_setup(self, name: str, setups: int, setup: int | None) -> int:
        """The index from 0 of the set-up that the user chose, counting from 1."""
        if setup is None and setups > 1:
            raise InputError(
                f"{name} of shape {self.shape(name)} holds {setups} set-ups: choose one with setup=1 to "
                f"{setups}, counted as in MATLAB (network.setup=1 on the command line)"
            )
        return 0 if setup is None else check_integer("setup", setup, 1, setups) - 1

    def element(self, name: str, *index: int | None) -> str:
        """Part of a variable as the file's author would write it; None stands for a whole axis."""
        parts = ", ".join(":" if at is None else str(at + self.matlab) for at in index)
        return name if not index else f"{name}({parts})" if self.matlab else f"{name}[{parts}]"


def trimmed(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Without the trailing axes of length 1."""
    return trimmed(shape[:-1]) if shape[-1:] == (1,) else shape
