"""Sums of covariances without the copies that NumPy's indexing would make."""

from xlmimo.arrays import FloatArray, IntArray
from xlmimo.fast.kernels.lanes import kernel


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
