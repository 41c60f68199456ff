"""All ways to group a few UEs into pilots."""

import numpy as np

from xlmimo.arrays import IntArray


def partitions(count: int, most: int | None = None) -> IntArray:
    """(n, count) every split into at `most` so many groups, labelled by first use as the scheduler does."""
    labels: list[list[int]] = [[]]
    for _ in range(count):
        labels = [[*start, label] for start in labels for label in range(max(start, default=-1) + 2)]
    every = np.array(labels, dtype=np.int64)
    return every if most is None else every[(every < most).all(axis=1)]
