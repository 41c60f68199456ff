"""One UE's estimate at its own subarrays, which depends only on who shares its pilot and on tau_p."""

from collections.abc import Callable

import numpy as np

from xlmimo.allocation.problem import Problem
from xlmimo.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from xlmimo.fast import inverse_root, padded_indices, sets_at_once, weighted_sums

_Key = tuple[int, int, bytes]  # UE, pilot length, mask of the UEs on its pilot


class GroupValues:
    """Evaluates a function of that estimate once per UE, pilot length and pilot group.

    The function takes (n,) UEs and their (n, S, M, M) roots A on `subarrays`, and returns (n,) values.
    """

    def __init__(self, problem: Problem, function: Callable[[IntArray, ComplexArray], FloatArray]) -> None:
        self._problem, self._function = problem, function
        self.subarrays, self.real = padded_indices(problem.serving)
        self.known: dict[_Key, float] = {}

    def __call__(self, assignments: IntArray, users: IntArray) -> FloatArray:
        """(n,) values for users[i] under the (K,) pilots assignments[i]."""
        lengths = assignments.max(axis=1) + 1
        shared = assignments == assignments[np.arange(len(users)), users, None]
        keys = list(zip(users.tolist(), lengths.tolist(), map(np.ndarray.tobytes, shared), strict=True))
        missing = list({key: row for row, key in enumerate(keys) if key not in self.known}.values())
        step = sets_at_once(self.subarrays.shape[1], self._problem.network.num_antennas, shared.shape[1])
        for start in range(0, len(missing), step):
            rows = missing[start : start + step]
            values = self._evaluate(users[rows], lengths[rows], shared[rows])
            self.known.update(zip([keys[row] for row in rows], values.tolist(), strict=True))
        return np.array([self.known[key] for key in keys])

    def _evaluate(self, users: IntArray, lengths: IntArray, shared: BoolArray) -> FloatArray:
        covariance, snr, subarrays = (
            self._problem.network.covariance,
            self._problem.snr,
            self.subarrays[users],
        )
        received = weighted_sums(covariance, shared * snr * lengths[:, None], subarrays)
        root = covariance[users[:, None], subarrays] @ inverse_root(received)
        root *= (np.sqrt(lengths) * snr[users])[:, None, None, None]
        return self._function(users, root)
