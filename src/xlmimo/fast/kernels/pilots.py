"""True channels and their pilot signals, eight realizations to a block. `reference` has the plain form."""

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, IntArray
from xlmimo.fast.kernels.lanes import (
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
def true_channels(
    los: ComplexArray,
    root: ComplexArray,
    place: IntArray,
    turns: FloatArray,
    white: FloatArray,
    out: FloatArray,
) -> None:
    """h = turn los + root white, for lower triangular roots. Without blocks in `turns` every turn is 1.

    los: (U, L, M). root: (U, L, M, M). out: (blocks, L, U, M, 2, LANES). The rest: see `fast.draws`.
    """
    users, subarrays, antennas = los.shape
    for user in range(users):
        for subarray in range(subarrays):
            mean, matrix = los[user, subarray], root[user, subarray]
            for block in range(len(out)):
                z, channels = white[block, place[user]], out[block, subarray]
                turn = get(turns[block], place[user], subarray) if len(turns) else constant(1 + 0j)
                for row in range(0, antennas, 2):
                    below = min(row + 1, antennas - 1)
                    a = plus_product(constant(0j), turn, constant(mean[row]))
                    b = plus_product(constant(0j), turn, constant(mean[below]))
                    for m in range(np.uint64(below + 1)):
                        sample = get(z, subarray, m)
                        a = plus_product(a, constant(matrix[row, m]), sample)
                        b = plus_product(b, constant(matrix[below, m]), sample)
                    put(channels, user, row, a)
                    put(channels, user, below, b)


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
    group: IntArray,
    gain: float,
    unwanted: FloatArray,
    variance: FloatArray,
    signals: FloatArray,
) -> None:
    """Turn the (P, blocks, L, M, 2, LANES) noise in `signals` into y - E{y}.

    mean: (U, L, M). unwanted: (blocks, P, U, 2, LANES), the UEs' distortion; no blocks if there is none.
    variance: (blocks, L, M, LANES) of noise and the antennas' distortion; no blocks if it is 1.
    """
    blocks, subarrays, users, antennas = channels.shape[:4]
    for block in range(blocks):
        for subarray in range(subarrays):
            here = channels[block, subarray]
            for m in range(antennas if len(variance) else 0):
                deviation = sqrt(load(variance, (block, subarray, m)))
                for pilot in range(len(signals)):
                    signal = signals[pilot, block]
                    put(signal, subarray, m, scaled(get(signal, subarray, m), deviation))
            for user in range(users):
                signal = signals[group[user], block]
                for m in range(np.uint64(antennas)):
                    change = plus_scaled(get(here, user, m), constant(mean[user, subarray, m]), splat(-1.0))
                    put(signal, subarray, m, plus_scaled(get(signal, subarray, m), change, splat(gain)))
            for pilot in range(len(signals) if len(unwanted) else 0):
                _add_mixture(unwanted[block], pilot, here, signals[pilot, block], subarray)


@inner
def _add_mixture(weights: FloatArray, row: int, channels: FloatArray, out: FloatArray, subarray: int) -> None:
    for m in range(channels.shape[1]):
        total = get(out, subarray, m)
        for user in range(len(channels)):
            total = plus_product(total, get(weights, row, user), get(channels, user, m))
        put(out, subarray, m, total)


@kernel
def whiten(filters: ComplexArray, signals: FloatArray) -> None:
    """Multiply (P, blocks, L, M, 2, LANES) signals by Y^H in place, for upper triangular (P, L, M, M) Y."""
    pilots, blocks, subarrays, antennas = signals.shape[:4]
    for pilot in range(pilots):
        for subarray in range(subarrays):
            matrix = filters[pilot, subarray]
            for block in range(blocks):
                signal = signals[pilot, block]
                for row in range(antennas - 1, -1, -1):
                    total = constant(0j)
                    for m in range(np.uint64(row + 1)):
                        total = plus_inner(total, get(signal, subarray, m), constant(matrix[m, row]))
                    put(signal, subarray, row, total)
