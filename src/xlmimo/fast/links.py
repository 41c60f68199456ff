"""The serving links as a list, so that arrays hold nothing for a subarray that does not serve a UE."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from xlmimo.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Links:
    """The J true entries of the (U, L) mask `serving`, UE by UE."""

    serving: BoolArray

    @cached_property
    def users(self) -> IntArray:
        """(J,) the UE of each link."""
        return np.ascontiguousarray(np.nonzero(self.serving)[0])

    @cached_property
    def subarrays(self) -> IntArray:
        """(J,) the subarray of each link."""
        return np.ascontiguousarray(np.nonzero(self.serving)[1])

    @cached_property
    def by_subarray(self) -> IntArray:
        """(J,) the links in the order of their subarrays, which keeps a subarray's channels in the cache."""
        return np.argsort(self.subarrays, kind="stable")

    @cached_property
    def index(self) -> IntArray:
        """(U, L) each serving link's place in the list."""
        return np.asarray(self.serving.cumsum().reshape(self.serving.shape) - 1)

    @cached_property
    def of_user(self) -> list[slice]:
        """Each UE's stretch of the list."""
        return [slice(*ends) for ends in pairwise([0, *self.serving.sum(axis=1).cumsum().tolist()])]

    def sum_per_user(self, values: FloatArray) -> FloatArray:
        """(..., J) to (..., U)."""
        return np.asarray(values @ self._owners)

    @cached_property
    def _owners(self) -> FloatArray:
        return np.eye(len(self.serving))[self.users]

    def spread(self, values: FloatArray) -> FloatArray:
        """(..., J) to (..., U, L), with 0 where a subarray does not serve."""
        table = np.zeros((*values.shape[:-1], *self.serving.shape))
        table[..., self.users, self.subarrays] = values
        return table

    def neighbours(self, sets: BoolArray) -> BoolArray:
        """(G, U) the UEs that any subarray of each of the (G, L) sets serves.

        This is the book's S_k (5.15) for a UE's serving set, and D_l for one subarray.
        """
        return np.asarray(sets.astype(float) @ self.serving.T > 0)
