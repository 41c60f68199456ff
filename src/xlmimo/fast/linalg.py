"""Work on stacks of small matrices and masks, for which NumPy's own functions are slow."""

import numpy as np

from xlmimo.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from xlmimo.fast.kernels.algebra import add_weighted, invert_stack
from xlmimo.fast.kernels.lanes import LANES, aligned

_ENTRIES_AT_ONCE = 2**18


def inverse_root(matrices: ComplexArray, log_det: FloatArray | None = None) -> ComplexArray:
    """The upper triangular Y = chol(I + G)^-H, so that Y Y^H = (I + G)^-1.

    matrices: (..., n, n) semidefinite G; only the lower triangle is read.
    log_det: optional contiguous (...) array, to which log det(I + G) is added.
    """
    size = matrices.shape[-1]
    stack = np.ascontiguousarray(matrices).reshape(-1, size, size)
    roots = np.zeros(stack.shape, dtype=complex)
    work, excess = aligned(2, size, size, 2, LANES), np.empty((size, LANES))
    invert_stack(stack, work, excess, roots, np.empty(0) if log_det is None else log_det.reshape(-1))
    return roots.reshape(matrices.shape)


def weighted_sums(covariance: ComplexArray, weights: FloatArray, subarrays: IntArray) -> ComplexArray:
    """(n, S, M, M) sums over the UEs of (K, L, M, M) covariances, by (n, K) weights at (n, S) subarrays."""
    links = covariance.reshape(*covariance.shape[:2], -1).view(float)
    sums = np.zeros((*subarrays.shape, links.shape[-1]))
    add_weighted(links, weights, np.ascontiguousarray(subarrays), sums)
    return sums.view(complex).reshape(*subarrays.shape, *covariance.shape[2:])


def sets_at_once(width: int, antennas: int, users: int) -> int:
    """How many sets of `width` subarrays to work on together, each with M x M and M x U blocks."""
    return max(1, _ENTRIES_AT_ONCE // (width * antennas * (antennas + users)))


def padded_indices(mask: BoolArray) -> tuple[IntArray, BoolArray]:
    """The true columns of each row of an (n, L) mask as (n, width) indices, and which of them are real."""
    counts = mask.sum(axis=1)
    width = max(int(counts.max(initial=0)), 1)
    return np.argsort(~mask, axis=1, kind="stable")[:, :width], np.arange(width) < counts[:, None]


def distinct_rows(mask: BoolArray) -> tuple[BoolArray, IntArray]:
    """The distinct rows of an (n, L) mask, and which of them each row is."""
    seen: dict[bytes, int] = {}
    labels = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in mask], dtype=np.int64)
    rows = np.empty((len(seen), mask.shape[1]), dtype=bool)
    rows[labels] = mask
    return rows, labels


def subarray_pairs(sets: BoolArray) -> tuple[IntArray, IntArray]:
    """The (n, 2) pairs a >= b of subarrays that meet in any of the (G, L) sets, and where each set finds its
    own among them: (G, width, width), in the lower triangle."""
    members, real = padded_indices(sets)
    wanted = np.tril(real[:, :, None] & real[:, None])
    codes, found = np.unique(
        (members[:, :, None] * sets.shape[1] + members[:, None])[wanted], return_inverse=True
    )
    slots = np.zeros(wanted.shape, dtype=np.int64)
    slots[wanted] = found
    return np.stack(np.divmod(codes, sets.shape[1]), axis=1), slots
