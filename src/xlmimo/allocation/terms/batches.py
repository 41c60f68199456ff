"""The terms of many networks as one set of arrays, and back. `vars(terms)` gives the arrays by name."""

from collections.abc import Mapping, Sequence
from dataclasses import fields

import numpy as np

from xlmimo.allocation.terms.formulas import LinkTerms, Terms, UserTerms
from xlmimo.allocation.terms.tensors import Array
from xlmimo.checks import InputError


def stack(many: Sequence[Terms]) -> Terms:
    """Terms with a leading axis of networks. Slots and parts are padded to the largest number."""
    if len({(each.shape, each.budget.shape) for each in many}) != 1:
        raise InputError("terms stack only for networks of one size, direction and operation, at least one")
    return from_arrays({name: _padded(name, [vars(each)[name] for each in many]) for name in vars(many[0])})


def from_arrays(arrays: Mapping[str, Array]) -> Terms:
    """Terms from their arrays or tensors, such as a DataLoader's batch. Other keys are passed over."""
    kind = LinkTerms if "coherent" in arrays else UserTerms
    names = [field.name for field in fields(kind)]
    if missing := [name for name in names if name not in arrays]:
        raise InputError(f"these arrays are not power terms: they lack {', '.join(missing)}")
    return kind(**{name: arrays[name] for name in names})


def _padded(name: str, arrays: list[Array]) -> Array:
    shape = [max(sizes) for sizes in zip(*map(np.shape, arrays), strict=True)]
    table = np.full((len(arrays), *shape), -1 if name == "subarrays" else 0, np.asarray(arrays[0]).dtype)
    for row, array in enumerate(arrays):
        corner: list[int | slice] = [row, *(slice(size) for size in np.shape(array))]
        table[tuple(corner)] = array
    return table
