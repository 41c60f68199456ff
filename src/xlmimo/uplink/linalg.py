"""Inverses of stacks of small matrices I + G, several times faster than `numpy.linalg`."""

import numpy as np

from xlmimo.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from xlmimo.uplink.kernels.algebra import invert_stack
from xlmimo.uplink.kernels.lanes import LANES, aligned


def inverse_root(matrices: ComplexArray, log_det: FloatArray | None = None) -> ComplexArray:
    """The upper triangular Y = chol(I + G)^-H, so that Y Y^H = (I + G)^-1.

    matrices: (..., n, n) semidefinite G; only the lower triangle is read.
    log_det: optional contiguous (...) array, to which log det(I + G) is added.
    """
    size = matrices.shape[-1]
    stack = np.ascontiguousarray(matrices).reshape(-1, size, size)
    roots = np.zeros(stack.shape, dtype=complex)
    work, excess = aligned(2, size, size, 2, LANES), aligned(size, LANES)
    invert_stack(stack, work, excess, roots, np.empty(0) if log_det is None else log_det.reshape(-1))
    return roots.reshape(matrices.shape)


def padded_indices(mask: BoolArray) -> tuple[IntArray, BoolArray]:
    """The true columns of each row of an (n, L) mask as (n, width) indices, and which of them are real."""
    counts = mask.sum(axis=1)
    width = max(int(counts.max(initial=0)), 1)
    return np.argsort(~mask, axis=1, kind="stable")[:, :width], np.arange(width) < counts[:, None]


def distinct_rows(mask: BoolArray) -> tuple[BoolArray, IntArray]:
    """The distinct rows of an (n, L) mask, and which of them each row is."""
    whole_rows = np.ascontiguousarray(mask).view(f"V{mask.shape[1]}")[:, 0]
    _, first, labels = np.unique(whole_rows, return_index=True, return_inverse=True)
    return mask[first], labels
