"""Which UEs are wanted from which sets of subarrays, in the form that `kernels.detection` takes."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from xlmimo.arrays import BoolArray, IntArray
from xlmimo.fast.linalg import distinct_rows, subarray_pairs


@dataclass(frozen=True, eq=False)
class WantedSinrs:
    """sets: (G, L), none of them empty. targets: (G, U), the UEs wanted from each.

    slot: each asked SINR's place among the kernels' outputs, or -1 where there is none.
    """

    sets: BoolArray
    targets: BoolArray
    slot: IntArray

    @cached_property
    def pairs(self) -> tuple[IntArray, IntArray]:
        """The sets' `subarray_pairs`."""
        return subarray_pairs(self.sets)

    @classmethod
    def of(cls, sets: BoolArray, labels: IntArray, users: IntArray, num_users: int) -> "WantedSinrs":
        """The SINR of each of the (n,) `users` over the set that has its label."""
        targets = np.zeros((len(sets), num_users), dtype=bool)
        used = np.asarray(sets.any(axis=1))
        targets[labels, users] = used[labels]
        return cls(np.ascontiguousarray(sets[used]), targets[used], slots(targets)[labels, users])


def over_sets(serving: BoolArray, users: IntArray, num_users: int) -> WantedSinrs:
    """Each of the (n,) `users` over its row of (n, L) `serving`. Equal rows share their set."""
    return _over_sets(serving.tobytes(), serving.shape, tuple(users.tolist()), num_users)


def over_links(links: BoolArray) -> WantedSinrs:
    """Each true link of a (U, L) mask by itself. The slots have that shape."""
    return _over_links(links.tobytes(), links.shape)


def slots(mask: BoolArray) -> IntArray:
    """Number the true entries in row-major order; -1 elsewhere."""
    return np.where(mask, mask.cumsum().reshape(mask.shape) - 1, -1)


# Every batch of a run is asked the same, and preparing that anew took a tenth of the time.
@lru_cache(maxsize=4)
def _over_sets(mask: bytes, shape: tuple[int, ...], users: tuple[int, ...], num_users: int) -> WantedSinrs:
    return WantedSinrs.of(
        *distinct_rows(np.frombuffer(mask, bool).reshape(shape)), np.array(users), num_users
    )


@lru_cache(maxsize=4)
def _over_links(mask: bytes, shape: tuple[int, ...]) -> WantedSinrs:
    targets = np.frombuffer(mask, bool).reshape(shape).T
    used = np.asarray(targets.any(axis=1))
    return WantedSinrs(
        np.eye(len(used), dtype=bool)[used], np.ascontiguousarray(targets[used]), slots(targets).T
    )
