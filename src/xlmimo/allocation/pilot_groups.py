"""One UE's estimate at its own subarrays, which depends only on who shares its pilot and on tau_p."""

from collections.abc import Callable

import numpy as np

from xlmimo.allocation.problem import Problem
from xlmimo.arrays import ComplexArray, FloatArray, IntArray
from xlmimo.uplink.linalg import inverse_root, padded_indices

_ENTRIES_AT_ONCE = 2**18
_Key = tuple[int, int, tuple[int, ...]]  # UE, pilot length, the UEs on its pilot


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
        lengths = (assignments.max(axis=1) + 1).tolist()
        shared = assignments == assignments[np.arange(len(users)), users, None]
        keys = [
            (user, length, tuple(group.nonzero()[0].tolist()))
            for user, length, group in zip(users.tolist(), lengths, shared, strict=True)
        ]
        missing = [key for key in dict.fromkeys(keys) if key not in self.known]
        antennas = self._problem.network.num_antennas
        step = max(1, _ENTRIES_AT_ONCE // (self.subarrays.shape[1] * antennas * (antennas + shared.shape[1])))
        for start in range(0, len(missing), step):
            part = missing[start : start + step]
            self.known.update(zip(part, self._evaluate(part).tolist(), strict=True))
        return np.array([self.known[key] for key in keys])

    def _evaluate(self, keys: list[_Key]) -> FloatArray:
        covariance, snr = self._problem.network.covariance, self._problem.snr
        users, lengths = np.array([key[:2] for key in keys]).T
        own = covariance[users[:, None], self.subarrays[users]]
        received = np.empty_like(own)
        for row, (user, length, group) in enumerate(keys):
            members = np.array(group)
            links = covariance[members[:, None], self.subarrays[user]].reshape(len(members), -1)
            np.dot(length * snr[members], links.view(float), out=received[row].reshape(-1).view(float))
        root = own @ inverse_root(received)
        root *= (np.sqrt(lengths) * snr[users])[:, None, None, None]
        return self._function(users, root)
