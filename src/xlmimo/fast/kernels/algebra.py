"""Products, Cholesky factors and triangular solves on lanes. Matrices are (rows, columns, 2, LANES).

Every factored matrix is I + G with G semidefinite. Its pivots are kept as their `excess` over 1, so that
a link far below the noise keeps its digits.
"""

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, IntArray
from xlmimo.fast.kernels.lanes import (
    FOUR_SUMS_FIT,
    LANES,
    Complex,
    Real,
    constant,
    get,
    inner,
    kernel,
    load,
    plus_energy,
    plus_inner,
    plus_product,
    plus_scaled,
    positive_part,
    put,
    scaled,
    splat,
    sqrt,
    store,
)

_STRETCH = 24  # columns of which five rows fill half of the first cache


@inner
def four_dots(
    left: FloatArray, row: int, end: int, right: FloatArray, other: int, start: int, stop: int
) -> tuple[Complex, Complex, Complex, Complex]:
    """Sum over start <= m < stop of left[i, m] conj(right[other, m]), for four rows i from `row`.

    Four at once keep the multipliers busy. Rows from `end` on repeat the last one.
    """
    second, third, fourth = min(row + 1, end - 1), min(row + 2, end - 1), min(row + 3, end - 1)
    a = b = c = d = constant(0j)
    for m in range(start, stop):
        factor = get(right, other, m)
        a = plus_inner(a, get(left, row, m), factor)
        b = plus_inner(b, get(left, second, m), factor)
        if FOUR_SUMS_FIT:
            c = plus_inner(c, get(left, third, m), factor)
            d = plus_inner(d, get(left, fourth, m), factor)
    if not FOUR_SUMS_FIT:
        if row + 2 >= end:
            return a, b, b, b
        for m in range(start, stop):
            factor = get(right, other, m)
            c = plus_inner(c, get(left, third, m), factor)
            d = plus_inner(d, get(left, fourth, m), factor)
    return a, b, c, d


@inner
def row_energy(matrix: FloatArray, row: int, start: int, stop: int) -> Real:
    """Sum over start <= m < stop of |matrix[row, m]|^2."""
    total = splat(0.0)
    for m in range(start, stop):
        total = plus_energy(total, get(matrix, row, m))
    return total


@inner
def inverse_pivot(excess: FloatArray, column: int) -> Real:
    """1 / C_jj = 1 / sqrt(1 + excess_j)."""
    return splat(1.0) / sqrt(splat(1.0) + load(excess, (column,)))


@kernel
def products(left: FloatArray, right: FloatArray, lower_only: bool, out: FloatArray) -> None:
    """out = left right^H, a stretch of columns at a time."""
    end, width = left.shape[:2]
    for start in range(0, width, _STRETCH):
        for row in range(0, end, 4):
            for other in range(min(row + 4, end) if lower_only else len(right)):
                dots = four_dots(left, row, end, right, other, start, min(start + _STRETCH, width))
                for step in range(4):
                    if row + step < end:
                        before = get(out, row + step, other) if start else constant(0j)
                        put(out, row + step, other, plus_scaled(before, dots[step], splat(1.0)))


@kernel
def pair_products(by_antenna: FloatArray, pairs: IntArray, out: FloatArray) -> None:
    """H_a H_b^H for (n, 2) pairs of subarrays, from (L, M, U, 2, LANES). Overlapping sets share these."""
    for index in range(len(pairs)):
        a, b = pairs[index, 0], pairs[index, 1]
        products(by_antenna[a], by_antenna[b], a == b, out[index])


@kernel
def assemble(blocks: FloatArray, slots: IntArray, width: int, out: FloatArray) -> None:
    """The lower triangle of H H^H over a set of `width` subarrays, from its slots in `pair_products`."""
    antennas = blocks.shape[1]
    for a in range(width):
        for b in range(a + 1):
            block = blocks[slots[a, b]]
            for m in range(antennas):
                for n in range(m + 1 if a == b else antennas):
                    put(out, a * antennas + m, b * antennas + n, get(block, m, n))


@inner
def _substitute(
    rows: FloatArray, row: int, end: int, factor: FloatArray, column: int, start: int, scale: Real
) -> None:
    """Finish one column of four rows of `rows` C^-H, whose entries before `start` are zero."""
    dots = four_dots(rows, row, end, factor, column, start, column)
    for step in range(4):
        if row + step < end:
            rest = plus_scaled(get(rows, row + step, column), dots[step], splat(-1.0))
            put(rows, row + step, column, scaled(rest, scale))


@kernel
def cholesky(matrix: FloatArray, size: int, excess: FloatArray) -> None:
    """Turn the lower triangle of G into that of C, with C C^H = I + G. C's diagonal goes to `excess`."""
    for column in range(size):
        left = load(matrix, (column, column, 0)) - row_energy(matrix, column, 0, column)
        store(excess, (column,), positive_part(left))
        scale = inverse_pivot(excess, column)
        for row in range(column + 1, size, 4):
            _substitute(matrix, row, size, matrix, column, 0, scale)


@kernel
def gram_schmidt(rows: FloatArray, width: int, factor: FloatArray, excess: FloatArray) -> None:
    """The output of `cholesky` for G = H H^H, from H itself, which loses half as many digits.

    rows: H in the first `width` columns, with room for one more column per row. It is overwritten.
    This is modified Gram-Schmidt on the rows of [H, I].
    """
    size = len(rows)
    for row in range(size):
        for column in range(size):
            put(rows, row, width + column, constant(1 + 0j if row == column else 0j))
    for column in range(size):
        stop = width + column + 1
        store(excess, (column,), row_energy(rows, column, 0, stop - 1))
        scale = inverse_pivot(excess, column)
        for row in range(column + 1, size, 4):
            dots = four_dots(rows, row, size, rows, column, 0, stop)
            for step in range(min(4, size - row)):
                entry = scaled(dots[step], scale)
                put(factor, row + step, column, entry)
                minus = scaled(entry, scale * splat(-1.0))
                for m in range(stop):
                    rest = plus_product(get(rows, row + step, m), minus, get(rows, column, m))
                    put(rows, row + step, m, rest)


@kernel
def solve(rows: FloatArray, first: int, end: int, factor: FloatArray, size: int, excess: FloatArray) -> None:
    """Multiply rows[first:end] by C^-H."""
    for column in range(size):
        scale = inverse_pivot(excess, column)
        for row in range(first, end, 4):
            _substitute(rows, row, end, factor, column, 0, scale)


@kernel
def invert(factor: FloatArray, first: int, size: int, excess: FloatArray, out: FloatArray) -> None:
    """The rows from `first` on of the upper triangular Y = C^-H, so that Y Y^H = (I + G)^-1."""
    for row in range(first, size):
        for column in range(first, size):
            put(out, row, column, constant(1 + 0j if row == column else 0j))
    for column in range(first, size):
        scale = inverse_pivot(excess, column)
        for row in range(first, column + 1, 4):
            _substitute(out, row, column + 1, factor, column, row, scale)


@kernel
def invert_stack(
    matrices: ComplexArray, work: FloatArray, excess: FloatArray, roots: ComplexArray, log_det: FloatArray
) -> None:
    """Y and log det(I + G) for ordinary (n, size, size) matrices G, eight at a time. `roots` starts at 0."""
    count, size = matrices.shape[:2]
    factor, root = work[0], work[1]
    for start in range(0, count, LANES):
        for row in range(size):
            for lane in range(LANES):
                source = min(start + lane, count - 1)
                for column in range(row + 1):
                    factor[row, column, 0, lane] = matrices[source, row, column].real
                    factor[row, column, 1, lane] = matrices[source, row, column].imag
        cholesky(factor, size, excess)
        invert(factor, 0, size, excess, root)
        for row in range(size):
            for lane in range(min(LANES, count - start)):
                if len(log_det):
                    log_det[start + lane] += np.log1p(excess[row, lane])
                for column in range(row, size):
                    value = complex(root[row, column, 0, lane], root[row, column, 1, lane])
                    roots[start + lane, row, column] = value


@kernel
def add_weighted(links: FloatArray, weights: FloatArray, subarrays: IntArray, out: FloatArray) -> None:
    """out[n, s] += sum over k of weights[n, k] links[k, subarrays[n, s]]. links: (K, L, entries)."""
    for row in range(len(out)):
        for slot in range(out.shape[1]):
            total = out[row, slot]
            for user in range(len(links)):
                weight, link = weights[row, user], links[user, subarrays[row, slot]]
                for entry in range(len(total) if weight else 0):
                    total[entry] += weight * link[entry]
