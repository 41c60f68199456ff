"""The pairs of UEs that share a pilot: the only entries of T and E that the iteration needs."""

from collections.abc import Iterator

import numpy as np

from xlmimo.arrays import ComplexArray, IntArray, adjoint

_KEPT_BYTES = 2**29


class PilotPairs:
    """Stores matrices that are block diagonal by pilot as (n, pairs) vectors, and maps them through A.

    pilots: (U,), with UEs on one pilot adjacent and pilots in order of their number of UEs (`sorted_users`).
    root: (U, L, M, M).
    """

    def __init__(self, pilots: IntArray, root: ComplexArray) -> None:
        self.row, self.column = np.nonzero(pilots[:, None] == pilots)
        self.diagonal = np.flatnonzero(self.row == self.column)
        self._group_sizes = np.bincount(self.row)
        self._root = root
        # Hermitian symmetry halves the products.
        self._upper = np.flatnonzero(self.row <= self.column)
        self._mirror = np.lexsort((self.row, self.column))[self._upper]
        self._halved = np.where(self.row == self.column, 0.5, 1.0)[self._upper]
        self._keep = len(self._upper) * root[0].nbytes <= _KEPT_BYTES
        self._products: dict[int, ComplexArray] = {}

    def buckets(self) -> Iterator[tuple[int, slice, slice]]:
        """For each group size: that size, and the UEs and pairs of the pilots that have it."""
        user = pair = 0
        for size, count in zip(*np.unique(self._group_sizes, return_counts=True), strict=True):
            yield int(size), slice(user, user + count), slice(pair, pair + count * size)
            user, pair = user + count, pair + count * size

    def to_antennas(self, t: ComplexArray, subarrays: IntArray) -> ComplexArray:
        """(n, S, M, M) sum over pairs of T_ki A_k A_i^H, on each problem's (n, S) subarrays."""
        antennas = self._root.shape[-1]
        weights = t[:, self._upper] * self._halved
        half = np.empty((*subarrays.shape, antennas**2), dtype=complex)
        for subarray in np.unique(subarrays).tolist():
            problem, slot = np.nonzero(subarrays == subarray)
            half[problem, slot] = weights[problem] @ self._products_at(subarray)
        half = half.reshape(*subarrays.shape, antennas, antennas)
        return half + adjoint(half)

    def to_users(self, w: ComplexArray, subarrays: IntArray) -> ComplexArray:
        """(n, pairs) E_ki = sum over the set of tr(A_k^H W A_i), for (n, S, M, M) blocks of W."""
        flat = w.reshape(*subarrays.shape, -1).conj()
        lower = np.zeros((len(w), len(self._upper)), dtype=complex)
        for subarray in np.unique(subarrays).tolist():
            problem, slot = np.nonzero(subarrays == subarray)
            lower[problem] += flat[problem, slot] @ self._products_at(subarray).T
        e = np.empty((len(w), len(self.row)), dtype=complex)
        e[:, self._upper], e[:, self._mirror] = lower.conj(), lower
        return e

    def _products_at(self, subarray: int) -> ComplexArray:
        """(pairs with k <= i, M^2) A_k A_i^H."""
        if subarray in self._products:
            return self._products[subarray]
        root = self._root[:, subarray]
        products = root[self.row[self._upper]] @ adjoint(root)[self.column[self._upper]]
        products = products.reshape(len(self._upper), -1)
        if self._keep:
            self._products[subarray] = products
        return products


def sorted_users(pilots: IntArray) -> IntArray:
    """The order of UEs that `PilotPairs` expects."""
    return np.lexsort((pilots, (pilots[:, None] == pilots).sum(axis=1)))
