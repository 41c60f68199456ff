"""MMSE detection for one block of realizations: entries of T = (I + H^H H)^-1 over sets of subarrays.

The three routes share their arguments and give the same numbers.

sets: (G, L) bool, the subarrays that combine jointly. targets: (G, U) bool, the UEs wanted from each set.
weight: (G, L, LANES), 1 or 0, to drop a subarray from a set in some realizations only.
The outputs have one entry per true target, in row-major order:
t_diagonal: (n, 2, LANES), T_kk and 1 - T_kk, each computed without cancellation where the route allows.
crosstalk: (n, U, 2, LANES), T_ki up to one sign and conjugation per route; skipped if it has no rows.
"""

import numpy as np

from xlmimo.arrays import BoolArray, FloatArray, IntArray
from xlmimo.fast.kernels.algebra import (
    assemble,
    cholesky,
    four_dots,
    gram_schmidt,
    invert,
    products,
    row_energy,
    solve,
)
from xlmimo.fast.kernels.lanes import (
    conj,
    constant,
    get,
    inner,
    kernel,
    load,
    plus_energy,
    plus_scaled,
    positive_part,
    put,
    scaled,
    splat,
    store,
)


@kernel
def gram_matrices(channels: FloatArray, out: FloatArray) -> None:
    """The lower triangle of each subarray's Gram matrix: (L, U, M, 2, LANES) to (L, U, U, 2, LANES)."""
    for subarray in range(len(channels)):
        products(channels[subarray], channels[subarray], True, out[subarray])


@inner
def _targets_last(wanted: BoolArray, order: IntArray) -> int:
    """Order the UEs so that T's wanted entries need only the end of the factor; return where that starts."""
    first = len(wanted)
    for user in range(len(wanted)):
        first -= wanted[user]
    front, back = 0, first
    for user in range(len(wanted)):
        if wanted[user]:
            order[back] = user
            back += 1
        else:
            order[front] = user
            front += 1
    return first


@inner
def _add_gram(gram: FloatArray, weight: FloatArray, order: IntArray, fresh: bool, out: FloatArray) -> None:
    """Add a reordered lower triangle to `out`, or start `out` with it."""
    factor = load(weight, ())
    for row in range(np.uint64(len(order))):
        for column in range(row + np.uint64(1)):
            i, j = order[row], order[column]
            entry = get(gram, i, j) if i >= j else conj(get(gram, j, i))
            put(
                out, row, column, plus_scaled(constant(0j) if fresh else get(out, row, column), entry, factor)
            )


@kernel
def _read_off(
    work: FloatArray,
    excess: FloatArray,
    order: IntArray,
    first: int,
    t_diagonal: FloatArray,
    crosstalk: FloatArray,
) -> None:
    """The outputs for the UEs order[first:], from the factor in work[0]."""
    users, root = len(order), work[1]
    invert(work[0], 0 if len(crosstalk) else first, users, excess, root)
    for place in range(first, users):
        pivot = splat(1.0) + load(excess, (place,))
        later = row_energy(root, place, place + 1, users)
        store(t_diagonal, (place - first, 0), splat(1.0) / pivot + later)
        store(t_diagonal, (place - first, 1), positive_part(load(excess, (place,)) / pivot - later))
        for row in range(0, users if len(crosstalk) else 0, 4):
            dots = four_dots(root, row, users, root, place, max(row, place), users)
            for step in range(4):
                put(crosstalk, place - first, order[min(row + step, users - 1)], dots[step])


@kernel
def in_user_domain(
    gram: FloatArray,
    sets: BoolArray,
    targets: BoolArray,
    weight: FloatArray,
    work: FloatArray,
    excess: FloatArray,
    t_diagonal: FloatArray,
    crosstalk: FloatArray,
) -> None:
    """Factor I + the sum of the set's Gram matrices. work: (2, U, U, 2, LANES)."""
    users = targets.shape[1]
    order, done = np.empty(users, np.int64), 0
    for index in range(len(sets)):
        first, fresh = _targets_last(targets[index], order), True
        for subarray in range(sets.shape[1]):
            if sets[index, subarray]:
                _add_gram(gram[subarray], weight[index, subarray], order, fresh, work[0])
                fresh = False
        cholesky(work[0], users, excess)
        _read_off(work, excess, order, first, t_diagonal[done:], crosstalk[done:])
        done += users - first


@kernel
def in_square_root_form(
    channels: FloatArray,
    sets: BoolArray,
    targets: BoolArray,
    weight: FloatArray,
    rows: FloatArray,
    work: FloatArray,
    excess: FloatArray,
    t_diagonal: FloatArray,
    crosstalk: FloatArray,
) -> None:
    """The same factor without forming Gram matrices. rows: (U, antennas of a set + U, 2, LANES)."""
    users, antennas = channels.shape[1:3]
    order, done = np.empty(users, np.int64), 0
    for index in range(len(sets)):
        first, width = _targets_last(targets[index], order), 0
        for subarray in range(sets.shape[1]):
            if sets[index, subarray]:
                source, factor = channels[subarray], load(weight, (index, subarray))
                for place in range(users):
                    for m in range(antennas):
                        put(rows, place, width + m, scaled(get(source, order[place], m), factor))
                width += antennas
        gram_schmidt(rows, width, work[0], excess)
        _read_off(work, excess, order, first, t_diagonal[done:], crosstalk[done:])
        done += users - first


@kernel
def in_antenna_domain(
    by_antenna: FloatArray,
    sets: BoolArray,
    targets: BoolArray,
    slots: IntArray,
    blocks: FloatArray,
    rows: FloatArray,
    factor: FloatArray,
    excess: FloatArray,
    t_diagonal: FloatArray,
    crosstalk: FloatArray,
) -> None:
    """Factor I + H H^H of each set and use I - T = H^H (I + H H^H)^-1 H.

    by_antenna: (L, M, U, 2, LANES). blocks, slots: see `assemble`, with slots for each set.
    rows: (U, antennas of a set, 2, LANES).
    """
    subarrays, antennas, users = by_antenna.shape[:3]
    order, members, done = np.empty(users, np.int64), np.empty(subarrays, np.int64), 0
    for index in range(len(sets)):
        first = _targets_last(targets[index], order)
        skipped = _targets_last(sets[index], members)
        start, size = (0 if len(crosstalk) else first), (subarrays - skipped) * antennas
        for a in range(subarrays - skipped):
            source = by_antenna[members[skipped + a]]
            for place in range(start, users):
                for m in range(antennas):
                    put(rows, place, a * antennas + m, conj(get(source, m, order[place])))
        assemble(blocks, slots[index], subarrays - skipped, factor)
        cholesky(factor, size, excess)
        solve(rows, start, users, factor, size, excess)
        for place in range(first, users):
            captured = row_energy(rows, place, 0, size)
            store(t_diagonal, (done, 0), positive_part(splat(1.0) - captured))
            store(t_diagonal, (done, 1), captured)
            for row in range(0, users if len(crosstalk) else 0, 4):
                dots = four_dots(rows, row, users, rows, place, 0, size)
                for step in range(4):
                    put(crosstalk, done, order[min(row + step, users - 1)], dots[step])
            done += 1


@kernel
def fuse(
    t_diagonal: FloatArray,
    crosstalk: FloatArray,
    users: IntArray,
    links: IntArray,
    weight: FloatArray,
    out: FloatArray,
) -> None:
    """Signal and interference-plus-noise power after fusion (eq:dist:SINRk), for every block.

    users: (n,). links: (n, width), each UE's entries in `t_diagonal` and `crosstalk`, padded with -1.
    weight: (blocks, n, width, LANES). out: (2, blocks, n, LANES).

    A subarray's own interference plus noise is T_kk (1 - T_kk). Only the terms that couple two subarrays
    are summed from the crosstalk, which avoids the cancellation in T - T^2.
    """
    for block in range(len(weight)):
        rows = crosstalk[block]
        for index, user in enumerate(users):
            width = 0
            while width < links.shape[1] and links[index, width] >= 0:
                width += 1
            signal = own = coherent = incoherent = splat(0.0)
            for slot in range(width):
                mu, link = load(weight, (block, index, slot)), links[index, slot]
                signal = signal + mu * load(t_diagonal, (block, link, 1))
                own = own + mu * mu * load(t_diagonal, (block, link, 0)) * load(t_diagonal, (block, link, 1))
            for other in range(rows.shape[1]):
                if other != user:
                    total, squares = constant(0j), splat(0.0)
                    for slot in range(width):
                        term = scaled(
                            get(rows, links[index, slot], other), load(weight, (block, index, slot))
                        )
                        total, squares = (total[0] + term[0], total[1] + term[1]), plus_energy(squares, term)
                    coherent, incoherent = plus_energy(coherent, total), incoherent + squares
            store(out, (0, block, index), signal * signal)
            store(out, (1, block, index), positive_part(own - incoherent) + coherent)
