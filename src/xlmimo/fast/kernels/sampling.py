"""Channel estimates from white noise, eight realizations to a block."""

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, IntArray
from xlmimo.fast.kernels.lanes import FOUR_SUMS_FIT, constant, get, kernel, plus_product, put


@kernel
def colour(
    los: ComplexArray, root: ComplexArray, group: IntArray, white: FloatArray, out: FloatArray
) -> None:
    """h_hat_kl = los_kl + root_kl z_(group_k, l).

    los: (U, L, M). root: (U, L, M, M). white: (pilots, blocks, L, M, 2, LANES).
    out: (blocks, L, U, M, 2, LANES).
    """
    users, subarrays, antennas = los.shape
    last = antennas - 1
    for subarray in range(subarrays):  # outermost, so that its roots stay in the cache
        for block in range(len(out)):
            for user in range(users):
                mean, matrix = los[user, subarray], root[user, subarray]
                z, channels = white[group[user], block], out[block, subarray]
                for first in range(0, antennas, 4 if FOUR_SUMS_FIT else 2):
                    rows = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
                    a, b = constant(mean[rows[0]]), constant(mean[rows[1]])
                    c, d = constant(mean[rows[2]]), constant(mean[rows[3]])
                    for m in range(np.uint64(antennas)):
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
