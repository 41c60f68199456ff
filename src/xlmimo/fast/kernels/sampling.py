"""Channels, pilots and estimates, eight realizations to a block. `reference` has the plain form.

Channels and estimates are (blocks, L, U, M, 2, LANES). The random numbers are those of `fast.draws.Draws`.
"""

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, IntArray
from xlmimo.fast.kernels.lanes import (
    FOUR_SUMS_FIT,
    constant,
    get,
    inner,
    kernel,
    load,
    plus_energy,
    plus_inner,
    plus_product,
    plus_scaled,
    put,
    scaled,
    splat,
    sqrt,
    store,
)


@kernel
def colour(
    los: ComplexArray,
    turns: FloatArray,
    root: ComplexArray,
    triangular: bool,
    white: FloatArray,
    group: IntArray,
    out: FloatArray,
) -> None:
    """turn_kl los_kl + root_kl white_(group_k, l): a true channel or an estimate, as the arguments say.

    los: (U, L, M). root: (U, L, M, M); the zeros of a lower `triangular` one are skipped.
    """
    users, subarrays, antennas = los.shape
    last = antennas - 1
    for user in range(users):
        for subarray in range(subarrays):
            mean, matrix = los[user, subarray], root[user, subarray]
            for block in range(len(out)):  # innermost, so that the link's root stays in the cache
                z, channels = white[block, group[user]], out[block, subarray]
                for first in range(0, antennas, 4 if FOUR_SUMS_FIT else 2):
                    rows = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
                    a, b = constant(mean[rows[0]]), constant(mean[rows[1]])
                    c, d = constant(mean[rows[2]]), constant(mean[rows[3]])
                    for m in range(np.uint64(rows[3] + 1 if triangular else antennas)):
                        sample = get(z, subarray, m)
                        a = plus_product(a, constant(matrix[rows[0], m]), sample)
                        b = plus_product(b, constant(matrix[rows[1], m]), sample)
                        if FOUR_SUMS_FIT:
                            c = plus_product(c, constant(matrix[rows[2], m]), sample)
                            d = plus_product(d, constant(matrix[rows[3], m]), sample)
                    put(channels, user, rows[0], a)
                    put(channels, user, rows[1], b)
                    if FOUR_SUMS_FIT:
                        put(channels, user, rows[2], c)
                        put(channels, user, rows[3], d)
    for block in range(len(turns)):  # apart, so that a LoS that stays fixed costs nothing
        for subarray in range(subarrays):
            channels, turns_now = out[block, subarray], turns[block]
            for user in range(users):
                change = plus_scaled(get(turns_now, user, subarray), constant(1 + 0j), splat(-1.0))
                for m in range(np.uint64(antennas)):
                    entry = plus_product(get(channels, user, m), change, constant(los[user, subarray, m]))
                    put(channels, user, m, entry)


@kernel
def antenna_powers(channels: FloatArray, out: FloatArray) -> None:
    """The sum of |h|^2 over the UEs: (blocks, L, U, M, 2, LANES) to (blocks, L, M, LANES)."""
    blocks, subarrays, users, antennas = channels.shape[:4]
    for block in range(blocks):
        for subarray in range(subarrays):
            here = channels[block, subarray]
            for m in range(antennas):
                total = splat(0.0)
                for user in range(users):
                    total = plus_energy(total, get(here, user, m))
                store(out, (block, subarray, m), total)


@kernel
def pilot_signals(
    channels: FloatArray,
    mean: ComplexArray,
    turns: FloatArray,
    group: IntArray,
    gain: float,
    unwanted: FloatArray,
    variance: FloatArray,
    signals: FloatArray,
) -> None:
    """Turn the (blocks, P, L, M, 2, LANES) noise in `signals` into y - E{y}.

    mean: (U, L, M), before its known `turns`. unwanted: (blocks, P, U, 2, LANES), the UEs' distortion.
    variance: (blocks, L, M, LANES) of noise and the antennas' distortion; no blocks if it is 1.
    """
    (blocks, subarrays, users, antennas), pilots = channels.shape[:4], signals.shape[1]
    for block in range(blocks):
        for subarray in range(subarrays):
            here = channels[block, subarray]
            for m in range(antennas if len(variance) else 0):
                deviation = sqrt(load(variance, (block, subarray, m)))
                for pilot in range(pilots):
                    signal = signals[block, pilot]
                    put(signal, subarray, m, scaled(get(signal, subarray, m), deviation))
            for user in range(users):
                signal = signals[block, group[user]]
                turn = get(turns[block], user, subarray) if len(turns) else constant(1 + 0j)
                for m in range(np.uint64(antennas)):
                    change = plus_product(get(here, user, m), turn, constant(-mean[user, subarray, m]))
                    put(signal, subarray, m, plus_scaled(get(signal, subarray, m), change, splat(gain)))
            for pilot in range(pilots if len(unwanted) else 0):
                _add_mixture(unwanted[block], pilot, here, signals[block, pilot], subarray)


@inner
def _add_mixture(weights: FloatArray, row: int, channels: FloatArray, out: FloatArray, subarray: int) -> None:
    for m in range(channels.shape[1]):
        total = get(out, subarray, m)
        for user in range(len(channels)):
            total = plus_product(total, get(weights, row, user), get(channels, user, m))
        put(out, subarray, m, total)


@kernel
def whiten(filters: ComplexArray, signals: FloatArray) -> None:
    """Multiply (blocks, P, L, M, 2, LANES) signals by Y^H in place, for upper triangular (P, L, M, M) Y."""
    blocks, pilots, subarrays, antennas = signals.shape[:4]
    for pilot in range(pilots):
        for subarray in range(subarrays):
            matrix = filters[pilot, subarray]
            for block in range(blocks):
                signal = signals[block, pilot]
                for row in range(antennas - 1, -1, -1):
                    total = constant(0j)
                    for m in range(np.uint64(row + 1)):
                        total = plus_inner(total, get(signal, subarray, m), constant(matrix[m, row]))
                    put(signal, subarray, row, total)
