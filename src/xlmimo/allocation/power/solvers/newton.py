"""The linear system of one interior-point step, solved through its structure.

Its matrix is one small block per UE, plus a few terms per UE and subarray that couple the blocks. So a step
factors a matrix of side 2 U + A, however many links there are (the Woodbury identity).
"""

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from xlmimo.allocation.power.solvers.cones import Cones
from xlmimo.arrays import FloatArray


class NewtonSystem:
    """[[H, G^T], [G, -diag(give)]], where G has the gradients of the U cones and then the A budgets.

    H = diag(diagonal) + sum of weight_k (Q_k - slopes_k slopes_k^T), with rest_k^2 = y^T Q_k y + 1.
    signal: (U, S) the cones' linear part, t times `cones.signal`.
    """

    def __init__(
        self,
        cones: Cones,
        y: FloatArray,
        signal: FloatArray,
        slopes: FloatArray,
        weight: FloatArray,
        diagonal: FloatArray,
        give: FloatArray,
    ) -> None:
        self._cones, self._y, self._signal = cones, y, signal
        self._slopes = slopes.reshape(y.size, -1)
        (count, slots), size = y.shape, len(y) + len(give)
        coherent = (cones.coherent * np.sqrt(weight)).reshape(count, slots, -1)
        blocks = coherent @ coherent.swapaxes(1, 2)
        blocks[:, np.arange(slots), np.arange(slots)] += cones.variance @ weight + diagonal + ~cones.usable
        self._inverse = inverse = np.linalg.inv(blocks)

        # Rows and columns: each cone's slopes, each cone's linear part, each budget.
        matrix, solved = np.zeros((size, size)), inverse @ slopes
        first, second, budgets = slice(count), slice(count, 2 * count), slice(2 * count, size)
        matrix[first, first] = self._slopes.T @ solved.reshape(y.size, -1)
        matrix[second, first] = -(signal[:, None] @ solved)[:, 0]
        matrix[budgets, first] = cones.incidence @ (solved * y[..., None]).reshape(y.size, -1)
        along, at, users = np.einsum("ist,it->is", inverse, signal), cones.subarrays, np.arange(count)
        matrix[count + users, count + users] = (signal * along).sum(axis=1) - 1 / weight
        matrix[2 * count + at[cones.usable], count + cones.usable.nonzero()[0]] = -(y * along)[cones.usable]
        matrix[budgets, budgets] = np.bincount(
            (at[:, :, None] * len(cones.active) + at[:, None]).ravel(),
            (y[:, :, None] * inverse * y[:, None]).ravel(),
        ).reshape(len(cones.active), -1)
        matrix[users, users] -= 1 / weight
        matrix[count + users, users] += 1 / weight
        matrix[first, count:], matrix[second, budgets] = matrix[count:, first].T, matrix[budgets, second].T
        matrix[np.arange(count, size), np.arange(count, size)] += give
        self._scale = np.concatenate([np.sqrt(weight), np.sqrt(weight), matrix.diagonal()[budgets] ** -0.5])
        self._factors = lu_factor(matrix * self._scale * self._scale[:, None], check_finite=False)

    def solve(self, by_slot: FloatArray, by_constraint: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The (U, S) and (U + A,) parts of the solution, from those of the right side."""
        cones, y, count = self._cones, self._y, len(self._y)
        alone = np.einsum("ist,it->is", self._inverse, by_slot)
        moved = np.concatenate([-(self._signal * alone).sum(axis=1), cones.per_subarray(y * alone)])
        right = np.concatenate([alone.ravel() @ self._slopes, moved - by_constraint])
        found = self._scale * lu_solve(self._factors, self._scale * right, check_finite=False)
        pull = (self._slopes @ found[:count]).reshape(y.shape) - self._signal * found[count : 2 * count, None]
        pull += y * found[2 * count :][cones.subarrays]
        return alone - np.einsum("ist,it->is", self._inverse, pull), found[count:]
