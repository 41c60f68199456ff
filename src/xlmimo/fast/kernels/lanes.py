"""Arithmetic on eight problems at once, one per SIMD lane.

Our matrices are too small to vectorise within, so the kernels vectorise across them. A real array has the
lanes as its last axis, (..., 8); a complex one ends in (..., 2, 8), real part first. Kernels then read like
scalar code. LLVM maps the eight lanes onto whatever registers the processor has.
"""

import ctypes
import hashlib
import math
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding, ir
from numba import extending
from numba.core import cgutils, types

from xlmimo.arrays import BoolArray, ComplexArray, FloatArray

LANES = 8
Real: TypeAlias = Any  # eight doubles; exists only in compiled code
Complex: TypeAlias = tuple[Real, Real]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_numba: Any = numba
_extending: Any = extending
_cgutils: Any = cgutils
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_SOURCES_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:12]

# Four complex running sums fill half of AVX-512's registers, but all of AVX2's, and would spill.
_FEATURES = _numba.config.CPU_FEATURES
FOUR_SUMS_FIT = "+avx512f" in (binding.get_host_cpu_features().flatten() if _FEATURES is None else _FEATURES)

# glibc returns freed memory to the system until it has seen a larger block freed, up to 32 MiB. Fetching
# the same pages again for every batch took a third of the time.
np.empty(31 * 2**20, dtype=np.uint8)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and cache the result on disk where a folder is writable."""
    # Numba watches only the function's own file. The name of its cache entry covers the others.
    function.__qualname__ += "_" + _SOURCES_DIGEST
    try:
        return cast(_Function, _numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(_Function, _numba.njit(nogil=True, error_model="numpy")(function))


def inner(function: _Function) -> _Function:
    """Compile a function into the kernels that call it."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, _numba.njit(error_model="numpy", **options)(function))


def _intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], _extending.intrinsic(function))


class _RealLanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="RealLanes")


_REAL = _RealLanes()
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_extending.register_model(_RealLanes)(
    lambda manager, kind: _extending.models.PrimitiveModel(manager, kind, _VECTOR)
)


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Pointer to the lanes at array[index], for the arguments (array, index, ...)."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    sizes, index = _cgutils.unpack_tuple(builder, array.shape), _cgutils.unpack_tuple(builder, values[1])
    offset = context.get_constant(types.intp, 0)
    for size, value, kind in zip(sizes, index, kinds[1], strict=False):
        if kind == types.boolean:  # real or imaginary part; knowing this size makes the kernels twice as fast
            size = context.get_constant(types.intp, 2)
        offset = builder.add(builder.mul(offset, size), context.cast(builder, value, kind, types.intp))
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [offset], inbounds=True)


def _fits(array: Any, index: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64 and array.ndim == len(index) + 1)


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array[index], without bounds checks."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values), align=8)

    return (_REAL(array, index), emit) if _fits(array, index) else None


@_intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index] = value, without bounds checks."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature.args, values), align=8)

    return (types.void(array, index, _REAL), emit) if _fits(array, index) else None


@_intrinsic
def splat(_: Any, number: Any) -> Any:
    """One number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _REAL(types.float64), emit


@_intrinsic
def sqrt(_: Any, value: Any) -> Any:
    """Square root in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(_cgutils.get_or_insert_function(builder.module, kind, "llvm.sqrt.v8f64"), values)

    return _REAL(_REAL), emit


@_intrinsic
def positive_part(_: Any, value: Any) -> Any:
    """max(value, 0) in every lane; NaN stays NaN."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", values[0], _VECTOR(None)), _VECTOR(None), values[0])

    return _REAL(_REAL), emit


def _define_operator(symbol: Any, instruction: str) -> None:
    @_intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values, flags=("contract",))  # allows fused multiply-add

        return _REAL(_REAL, _REAL), emit

    _extending.overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _REAL else None)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def aligned(*shape: int) -> FloatArray:
    """An uninitialised array whose lanes do not straddle cache lines."""
    size = math.prod(shape)
    raw = np.empty(size + LANES)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(raw.data)) // 8 % LANES
    return raw[start : start + size].reshape(shape)


def to_lanes(values: BoolArray | FloatArray | ComplexArray) -> FloatArray:
    """(N, ...) to (blocks, ..., LANES), or to (blocks, ..., 2, LANES) if complex; padded with zeros."""
    parts = values[..., None].view(float) if np.iscomplexobj(values) else values
    lanes = aligned(math.ceil(len(parts) / LANES), *parts.shape[1:], LANES)
    by_realization = np.moveaxis(lanes, -1, 1)
    whole, rest = divmod(len(parts), LANES)
    by_realization[:whole] = parts[: whole * LANES].reshape(by_realization[:whole].shape)
    if rest:
        by_realization[whole, :rest], by_realization[whole, rest:] = parts[-rest:], 0
    return lanes


def from_lanes(lanes: FloatArray, count: int) -> FloatArray:
    """(blocks, ..., LANES) to the first `count` realizations, (N, ...)."""
    by_realization = lanes.reshape(len(lanes), -1, LANES).swapaxes(1, 2)
    return by_realization.reshape(len(lanes) * LANES, *lanes.shape[1:-1])[:count]


def complex_from_lanes(lanes: FloatArray, count: int) -> ComplexArray:
    """The same for (blocks, ..., 2, LANES)."""
    return np.ascontiguousarray(from_lanes(lanes, count)).view(complex)[..., 0]


@inner
def get(matrix: FloatArray, row: int, column: int) -> Complex:
    """matrix[row, column]."""
    return load(matrix, (row, column, False)), load(matrix, (row, column, True))


@inner
def put(matrix: FloatArray, row: int, column: int, value: Complex) -> None:
    """matrix[row, column] = value."""
    store(matrix, (row, column, False), value[0])
    store(matrix, (row, column, True), value[1])


@inner
def constant(number: complex) -> Complex:
    """One complex number in every lane."""
    return splat(number.real), splat(number.imag)


@inner
def conj(a: Complex) -> Complex:
    """conj(a)."""
    return a[0], a[1] * splat(-1.0)


@inner
def scaled(a: Complex, factor: Real) -> Complex:
    """a * factor."""
    return a[0] * factor, a[1] * factor


@inner
def plus_scaled(total: Complex, a: Complex, factor: Real) -> Complex:
    """total + a * factor."""
    return total[0] + a[0] * factor, total[1] + a[1] * factor


@inner
def plus_product(total: Complex, a: Complex, b: Complex) -> Complex:
    """total + a * b."""
    return total[0] + a[0] * b[0] - a[1] * b[1], total[1] + a[0] * b[1] + a[1] * b[0]


@inner
def plus_inner(total: Complex, a: Complex, b: Complex) -> Complex:
    """total + a * conj(b)."""
    return total[0] + a[0] * b[0] + a[1] * b[1], total[1] + a[1] * b[0] - a[0] * b[1]


@inner
def plus_energy(total: Real, a: Complex) -> Real:
    """total + |a|^2."""
    return total + a[0] * a[0] + a[1] * a[1]
