"""Regularised combining vectors and their gains, for one block of realizations.

`xlmimo.reference` has the plain form. Channels are (L, U, M, 2, LANES) and vectors
(J, M, 2, LANES). A row of a work matrix holds a conjugated vector, so that `solve` applies C^-1 to it.
"""

import numpy as np

from xlmimo.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from xlmimo.fast.kernels.algebra import assemble, cholesky, four_dots, inverse_pivot, products, solve
from xlmimo.fast.kernels.lanes import (
    LANES,
    conj,
    constant,
    get,
    inner,
    kernel,
    load,
    plus_energy,
    plus_product,
    plus_scaled,
    put,
    scaled,
    splat,
    store,
)


@kernel
def _solve_back(
    rows: FloatArray, count: int, start: int, factor: FloatArray, size: int, excess: FloatArray
) -> None:
    """Multiply rows[:count, start : start + size] by C^-1."""
    for column in range(size - 1, -1, -1):
        scale = inverse_pivot(excess, column)
        for row in range(count):
            entry = scaled(get(rows, row, start + column), scale)
            put(rows, row, start + column, entry)
            minus = scaled(entry, splat(-1.0))
            for m in range(column):
                put(
                    rows,
                    row,
                    start + m,
                    plus_product(get(rows, row, start + m), minus, get(factor, column, m)),
                )


@inner
def _write(rows: FloatArray, targets: IntArray, members: IntArray, index: IntArray, out: FloatArray) -> None:
    """Hand each target's row to its links."""
    antennas = out.shape[1]
    for row, user in enumerate(targets):
        for slot, subarray in enumerate(members):
            for m in range(antennas):
                put(out, index[user, subarray], m, conj(get(rows, row, slot * antennas + m)))


@kernel
def _stacked_gram(
    estimates: FloatArray, members: IntArray, counted: IntArray, work: tuple[FloatArray, ...]
) -> None:
    """H H^H over a set of subarrays, in work[1]."""
    antennas = estimates.shape[2]
    size = len(members) * antennas
    by_antenna = _shaped(work[0], size, len(counted))
    for slot, subarray in enumerate(members):
        here = estimates[subarray]
        for column, user in enumerate(counted):
            for m in range(antennas):
                put(by_antenna, slot * antennas + m, column, get(here, user, m))
    products(by_antenna, by_antenna, True, _shaped(work[1], size, size))


@kernel
def _in_antenna_domain(
    estimates: FloatArray,
    members: IntArray,
    targets: IntArray,
    errors: ComplexArray,
    distortion: float,
    work: tuple[FloatArray, ...],
    rows: FloatArray,
) -> None:
    """Factor the combiner's A x A matrix as it stands, given H H^H in work[1]."""
    antennas = estimates.shape[2]
    size = len(members) * antennas
    matrix, excess = _shaped(work[1], size, size), work[2]
    for slot, subarray in enumerate(members):
        here = estimates[subarray]
        for row, user in enumerate(targets):
            for m in range(antennas):
                put(rows, row, slot * antennas + m, conj(get(here, user, m)))
    for slot in range(len(members)):
        for m in range(antennas):
            row = slot * antennas + m
            store(matrix, (row, row, 0), load(matrix, (row, row, 0)) * splat(1 + distortion))
            for n in range(m + 1):
                column = slot * antennas + n
                put(
                    matrix,
                    row,
                    column,
                    plus_scaled(get(matrix, row, column), constant(errors[slot, m, n]), splat(1.0)),
                )
    cholesky(matrix, size, excess)
    solve(rows, 0, len(targets), matrix, size, excess)
    _solve_back(rows, len(targets), 0, matrix, size, excess)


@kernel
def _whiten(
    estimates: FloatArray,
    counted: IntArray,
    error: ComplexArray,
    distortion: float,
    factor: FloatArray,
    excess: FloatArray,
    out: FloatArray,
) -> None:
    """One subarray's F with F F^H = I + errors + distortion, and the rows (F^-1 h_hat)^H."""
    antennas = len(error)
    for row, user in enumerate(counted):
        for m in range(antennas):
            put(out, row, m, conj(get(estimates, user, m)))
    for m in range(antennas):
        for n in range(m + 1):
            put(factor, m, n, constant(error[m, n]))
        power = splat(0.0)
        for row in range(len(counted) if distortion else 0):
            power = plus_energy(power, get(out, row, m))
        store(factor, (m, m, 0), load(factor, (m, m, 0)) + power * splat(distortion))
    cholesky(factor, antennas, excess)
    solve(out, 0, len(counted), factor, antennas, excess)


@kernel
def _in_user_domain(
    members: IntArray,
    counted: IntArray,
    targets: IntArray,
    whitened: tuple[FloatArray, ...],
    work: tuple[FloatArray, ...],
    rows: FloatArray,
) -> None:
    """v = F^-H W (I + W^H W)^-1 e_k for the whitened estimates W, which needs only the UEs' Gram matrix."""
    factors, pivots, white = whitened
    antennas, users = white.shape[2], len(counted)
    size = len(members) * antennas
    stacked, gram, excess = _shaped(work[0], users, size), _shaped(work[1], users, users), work[2]
    mixtures = _shaped(work[3], len(targets), users)
    for slot, subarray in enumerate(members):
        here = white[subarray]
        for row in range(users):
            for m in range(antennas):
                put(stacked, row, slot * antennas + m, get(here, row, m))
    products(stacked, stacked, True, gram)
    cholesky(gram, users, excess)
    for row, target in enumerate(targets):
        for column, user in enumerate(counted):
            put(mixtures, row, column, constant(1 + 0j if user == target else 0j))
    solve(mixtures, 0, len(targets), gram, users, excess)
    _solve_back(mixtures, len(targets), 0, gram, users, excess)
    rows[:] = 0
    for column in range(users):
        for row in range(len(targets)):
            share = get(mixtures, row, column)
            for m in range(size):
                put(rows, row, m, plus_product(get(rows, row, m), share, get(stacked, column, m)))
    for slot, subarray in enumerate(members):
        _solve_back(rows, len(targets), slot * antennas, factors[subarray], antennas, pivots[subarray])


@inner
def _shaped(space: FloatArray, rows: int, columns: int) -> FloatArray:
    """A matrix at the start of (entries, 2, LANES) work space."""
    return space[: rows * columns].reshape((rows, columns, 2, space.shape[2]))


@kernel
def regularised_vectors(
    estimates: FloatArray,
    masks: tuple[BoolArray, BoolArray, BoolArray],
    errors: ComplexArray,
    distortion: float,
    index: IntArray,
    blocks: FloatArray,
    slots: IntArray,
    whitened: tuple[FloatArray, ...],
    work: tuple[FloatArray, ...],
    out: FloatArray,
) -> None:
    """(sum of h_hat h_hat^H over the counted UEs, its distortion, errors and I)^-1 h_hat, for G sets.

    masks: (G, L) sets, and the (G, U) counted UEs and targets; a target must be counted.
    errors: (G, S, M, M) at each set's subarrays; they may depend on the set only through its counted UEs.
    index: (U, L) as in `Links`. whitened, work: space, as `fast.combining` sets it aside.
    blocks, slots: see `assemble`, with slots for each set; empty if the sets share no products.
    """
    sets, counted_by_set, targets_by_set = masks
    antennas = estimates.shape[2]
    factors, pivots, white = whitened
    whitened_for = np.full(len(estimates), -1)
    for number in range(len(sets)):
        members, counted = np.flatnonzero(sets[number]), np.flatnonzero(counted_by_set[number])
        targets = np.flatnonzero(targets_by_set[number])
        size = len(members) * antennas
        rows = _shaped(work[4], len(targets), size)
        if size <= len(counted):
            if len(blocks):
                assemble(blocks, slots[number], len(members), _shaped(work[1], size, size))
            else:
                _stacked_gram(estimates, members, counted, work)
            _in_antenna_domain(estimates, members, targets, errors[number], distortion, work, rows)
        else:
            for slot, at in enumerate(members):
                if whitened_for[at] < 0 or _differ(counted_by_set, whitened_for[at], number):
                    _whiten(
                        estimates[at],
                        counted,
                        errors[number, slot],
                        distortion,
                        factors[at],
                        pivots[at],
                        white[at],
                    )
                    whitened_for[at] = number
            _in_user_domain(members, counted, targets, whitened, work, rows)
        _write(rows, targets, members, index, out)


@inner
def _differ(masks: BoolArray, first: int, second: int) -> bool:
    differences = 0
    for column in range(masks.shape[1]):
        differences += masks[first, column] != masks[second, column]
    return differences > 0


@kernel
def add_gains(
    channels: FloatArray,
    vectors: FloatArray,
    order: IntArray,
    subarrays: IntArray,
    rows: IntArray,
    out: FloatArray,
) -> None:
    """out[rows[j], i] += v_j^H h_i at the subarray of link j, for the links in the given order."""
    users, antennas = channels.shape[1:3]
    for link in order:
        here, row = channels[subarrays[link]], rows[link]
        for user in range(0, users, 4):
            dots = four_dots(here, user, users, vectors, link, 0, antennas)
            for step in range(4):
                if user + step < users:
                    put(
                        out, row, user + step, plus_scaled(get(out, row, user + step), dots[step], splat(1.0))
                    )


@kernel
def add_local_sums(
    channels: FloatArray,
    vectors: FloatArray,
    order: IntArray,
    subarrays: IntArray,
    gains: ComplexArray,
    powers: FloatArray,
) -> None:
    """Add every v_j^H h_i and its squared magnitude to (J, U) sums. Both inputs have blocks as first axis."""
    users, antennas = channels.shape[2:4]
    lanes = np.empty((users, 2, LANES))
    for block in range(len(channels)):
        for link in order:
            here, vector = channels[block, subarrays[link]], vectors[block]
            for user in range(0, users, 4):
                dots = four_dots(here, user, users, vector, link, 0, antennas)
                for step in range(4):
                    if user + step < users:
                        store(lanes, (user + step, False), dots[step][0])
                        store(lanes, (user + step, True), dots[step][1])
            for user in range(np.uint64(users)):
                real = imaginary = power = 0.0
                for lane in range(LANES):
                    a, b = lanes[user, 0, lane], lanes[user, 1, lane]
                    real, imaginary, power = real + a, imaginary + b, power + (a * a + b * b)
                gains[link, user] += complex(real, imaginary)
                powers[link, user] += power
