"""Serving sets under a limit on the UEs that one subarray may serve."""

import numpy as np

from xlmimo.allocation.problem import Problem
from xlmimo.arrays import BoolArray, FloatArray


def has_room(problem: Problem, serving: BoolArray) -> BoolArray:
    """(L,) the subarrays that could serve one more UE."""
    return np.asarray(serving.sum(axis=0) < (problem.max_users_per_subarray or np.inf))


def cut_to_capacity(problem: Problem, wanted: BoolArray, strength: FloatArray) -> BoolArray:
    """(K, L) as many of the `wanted` links as `max_users_per_subarray` allows.

    Weakest first, each UE gets its strongest subarray that has room. Then each subarray fills up with the
    strongest UEs that want it.
    """
    capacity = problem.max_users_per_subarray
    if capacity is None or wanted.sum(axis=0).max() <= capacity:
        return wanted
    serving, users = np.zeros_like(wanted), np.flatnonzero(wanted.any(axis=1))
    for user in users[np.argsort(strength[users].max(axis=1), kind="stable")]:
        serving[user, np.where(has_room(problem, serving), strength[user], -1).argmax()] = True
    priority = np.where(serving, np.inf, np.where(wanted, strength, -1))
    place = np.argsort(np.argsort(-priority, axis=0, kind="stable"), axis=0)
    return np.asarray((serving | wanted) & (place < capacity))
