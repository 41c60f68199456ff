"""Linear algebra on doubles or, for arrays of mpmath numbers, on 50 digits."""

import mpmath
import numpy as np

_MP = mpmath.mp.clone()
_MP.dps = 50


def extended(array):
    """The same values as mpmath numbers. NumPy's operators keep their precision."""
    return np.frompyfunc(_MP.convert, 1, 1)(np.asarray(array).astype(object))


def outer(a, b):
    """a b^H."""
    return np.outer(a, b.conj())


def block_diagonal(blocks):
    size = len(blocks[0])
    matrix = np.zeros((size * len(blocks),) * 2, dtype=blocks[0].dtype)
    for place, block in enumerate(blocks):
        matrix[place * size : (place + 1) * size, place * size : (place + 1) * size] = block
    return matrix


def cholesky(matrix):
    """The lower triangular F with F F^H = matrix."""
    if matrix.dtype == complex:
        return np.linalg.cholesky(matrix)
    factor = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - np.dot(factor[j:, : j + 1], factor[j, : j + 1].conj())
        factor[j:, j] = column / column[0].real ** 0.5
    return factor


def solve(matrix, right):
    """matrix^-1 right for a positive definite matrix, which needs no pivoting."""
    if matrix.dtype == complex:
        return np.linalg.solve(matrix, right)
    matrix, right = matrix.copy(), right.copy()
    for j in range(len(matrix)):
        for i in range(j + 1, len(matrix)):
            multiple = matrix[i, j] / matrix[j, j]
            matrix[i, j:] -= matrix[j, j:] * multiple
            right[i] -= right[j] * multiple
    for j in reversed(range(len(matrix))):
        for i in range(j + 1, len(matrix)):
            right[j] -= right[i] * matrix[j, i]
        right[j] /= matrix[j, j]
    return right
