"""Array types and the few array helpers that every layer uses."""

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

BoolArray = NDArray[np.bool_]
IntArray = NDArray[np.int64]
FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]

_Array = TypeVar("_Array", bound=NDArray[Any])


def adjoint(matrices: ComplexArray) -> ComplexArray:
    """Conjugate transpose of the last two axes."""
    return matrices.conj().swapaxes(-1, -2)


def trace(matrices: ComplexArray) -> FloatArray:
    """Trace of Hermitian matrices: (..., M, M) to (...)."""
    return np.asarray(np.einsum("...mm->...", matrices.real))


def energy(array: ComplexArray, axes: int = 1) -> FloatArray:
    """Sum of squared magnitudes over the last `axes` axes."""
    kept, summed = array.shape[: array.ndim - axes], array.shape[array.ndim - axes :]
    flat = np.ascontiguousarray(array, dtype=complex).reshape(*kept, math.prod(summed)).view(float)
    return np.asarray(np.vecdot(flat, flat))


def ratio(numerator: FloatArray, denominator: FloatArray) -> FloatArray:
    """Elementwise quotient, and 0 where the denominator is not positive (a link without energy)."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.inf))


def read_only(array: _Array) -> _Array:
    """Lock an array that a frozen dataclass owns."""
    array.flags.writeable = False
    return array
