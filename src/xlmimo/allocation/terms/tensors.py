"""What lets one formula serve NumPy and PyTorch, without ever importing the latter."""

import sys
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from xlmimo.checks import InputError

Array: TypeAlias = Any  # of NumPy, or a tensor


def library_of(array: object) -> ModuleType:
    """torch for a tensor, and numpy for all else."""
    torch = sys.modules.get("torch")
    return torch if torch is not None and isinstance(array, torch.Tensor) else np


def alike(power: object, *coefficients: Array) -> list[Array]:
    """All as arrays, or if any is a tensor, all as tensors of the first one's precision and device."""
    arrays = power, *coefficients
    first: Array = next((each for each in arrays if library_of(each) is not np), None)
    if first is None:
        try:
            return [np.asarray(power, dtype=float), *map(np.asarray, coefficients)]
        except (TypeError, ValueError):
            raise InputError("power must be an array of real numbers, in W") from None
    torch = library_of(first)
    precision = first.dtype if first.is_floating_point() else torch.get_default_dtype()
    return [torch.as_tensor(_unlocked(each), dtype=precision, device=first.device) for each in arrays]


def pick(table: Array, columns: Array) -> Array:
    """(..., K, S) entries of (..., K, L) `table` by (..., K, S) `columns`. Column -1 gives column 0."""
    xp = library_of(table)
    if xp is not np:
        columns = xp.as_tensor(_unlocked(columns), dtype=xp.int64, device=table.device)
    front = np.broadcast_shapes(table.shape[:-1], columns.shape[:-1])
    table, columns = (xp.broadcast_to(each, (*front, each.shape[-1])) for each in (table, columns.clip(0)))
    return np.take_along_axis(table, columns, -1) if xp is np else table.gather(-1, columns)


def root(power: Array) -> Array:
    """The square root, with a gradient of 0 instead of infinity at 0."""
    xp = library_of(power)
    return xp.sqrt(xp.where(power > 0, power, 1)) * (power > 0)


def _unlocked(array: Array) -> Array:
    """PyTorch warns of read-only arrays."""
    return array.copy() if isinstance(array, np.ndarray) and not array.flags.writeable else array
