"""The two inverses of the iteration, for n problems at once, through matrices of the smaller size:

    W = (F + H_bar (I + E)^-1 H_bar^H)^-1        T = (I + E + H_bar^H F^-1 H_bar)^-1

los: (n, S, M, U) H_bar. spread: (n, S, M, M) the blocks of F - I. e: (n, pairs).
"""

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, adjoint
from xlmimo.fast import inverse_root
from xlmimo.uplink.fixed_point.pairs import PilotPairs


class UserDomain:
    """For a given F; factors U x U matrices."""

    def __init__(self, pairs: PilotPairs, los: ComplexArray, spread: ComplexArray) -> None:
        self._pairs = pairs
        log_det = np.zeros(spread.shape[:2])
        self._root = inverse_root(spread, log_det)
        self._log_det = log_det.sum(axis=1)
        self._whitened = adjoint(self._root) @ los
        stacked = self._whitened.reshape(len(los), -1, los.shape[-1])
        self._gram = adjoint(stacked) @ stacked

    def w_blocks(self, e: ComplexArray) -> ComplexArray:
        """(n, S, M, M) diagonal blocks of W, by the matrix inversion lemma."""
        taken = self._root @ (self._whitened @ self._t_root(e, None)[:, None])
        return self._root @ adjoint(self._root) - taken @ adjoint(taken)

    def t_pairs(self, e: ComplexArray) -> tuple[ComplexArray, FloatArray]:
        """(n, pairs) entries of T, and (n,) log det F - log det T."""
        t, log_det = self.t_matrix(e)
        return t[:, self._pairs.row, self._pairs.column], log_det

    def t_matrix(self, e: ComplexArray) -> tuple[ComplexArray, FloatArray]:
        """The same with all of T, (n, U, U)."""
        log_det = self._log_det.copy()
        root = self._t_root(e, log_det)
        return root @ adjoint(root), log_det

    def _t_root(self, e: ComplexArray, log_det: FloatArray | None) -> ComplexArray:
        matrix = self._gram.copy()
        matrix[:, self._pairs.row, self._pairs.column] += e
        return inverse_root(matrix, log_det)


class AntennaDomain:
    """For a given F; factors matrices of a set's antenna count, which pays when there are more UEs."""

    def __init__(self, pairs: PilotPairs, los: ComplexArray, spread: ComplexArray) -> None:
        self._pairs, self._spread = pairs, spread
        self._rows = np.ascontiguousarray(adjoint(los.reshape(len(los), -1, los.shape[-1])))

    def w_blocks(self, e: ComplexArray) -> ComplexArray:
        """As in `UserDomain`."""
        root = self._w_root(e, np.zeros(len(e)))[0].reshape(*self._spread.shape[:3], -1)
        return root @ adjoint(root)

    def t_pairs(self, e: ComplexArray) -> tuple[ComplexArray, FloatArray]:
        """As in `UserDomain`, from T = D - D H_bar^H W H_bar D with D = (I + E)^-1."""
        log_det = np.zeros(len(e))
        w_root, d_roots, rows = self._w_root(e, log_det)
        rows = rows @ w_root
        t = np.empty_like(e)
        for (size, users, pairs), root in zip(self._pairs.buckets(), d_roots, strict=True):
            taken = rows[:, users].reshape(*root.shape[:3], -1)
            t[:, pairs] = (root @ (np.eye(size) - taken @ adjoint(taken)) @ adjoint(root)).reshape(len(e), -1)
        return t, log_det

    def _w_root(
        self, e: ComplexArray, log_det: FloatArray
    ) -> tuple[ComplexArray, list[ComplexArray], ComplexArray]:
        """The roots of W and of D's blocks, and the (n, U, S M) rows of D^(1/2) H_bar^H."""
        rows, d_roots = np.empty_like(self._rows), []
        for size, users, pairs in self._pairs.buckets():
            blocks = e[:, pairs].reshape(len(e), -1, size, size)
            block_log_det = np.zeros(blocks.shape[:2])
            d_roots.append(inverse_root(blocks, block_log_det))
            log_det += block_log_det.sum(axis=1)
            mixed = adjoint(d_roots[-1]) @ self._rows[:, users].reshape(*blocks.shape[:3], -1)
            rows[:, users] = mixed.reshape(len(e), -1, rows.shape[-1])
        matrix = adjoint(rows) @ rows
        antennas = self._spread.shape[-1]
        for slot in range(self._spread.shape[1]):
            block = slice(slot * antennas, (slot + 1) * antennas)
            matrix[:, block, block] += self._spread[:, slot]
        return inverse_root(matrix, log_det), d_roots, rows
