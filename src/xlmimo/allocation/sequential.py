"""The loop that Algorithms 1 to 3 and the numerical benchmark share."""

from collections.abc import Callable, Iterator

import numpy as np

from xlmimo.allocation.problem import Problem
from xlmimo.arrays import FloatArray, IntArray
from xlmimo.link.allocation import Allocation

# Scores (C, K) candidate pilot assignments; higher is better. The best candidate's score must be exact,
# the others may be overestimates that still lose.
Criterion = Callable[[IntArray], FloatArray]


def schedule(
    problem: Problem, criterion: Criterion, every_load: bool = True
) -> Iterator[tuple[Allocation, float]]:
    """Add the UEs by descending gain, each on the old or new pilot that scores best.

    A new pilot is a choice only within `problem.pilot_length`.
    Yields the allocation and its score after each UE, or only after the last.
    A threshold is the caller's reason to stop.
    """
    pilots = problem.nobody()
    for user in problem.order:
        choices = pilots.max() + 2
        candidates = np.tile(pilots, (min(choices, problem.pilot_length or choices), 1))
        candidates[:, user] = np.arange(len(candidates))
        scores = criterion(candidates)
        best = first_best(scores)
        pilots = candidates[best]
        if every_load or user == problem.order[-1]:
            yield problem.allocation(pilots), float(scores[best])


def first_best(scores: FloatArray) -> int:
    """The index of the highest score. Ties are common, and go to the lowest pilot whatever the rounding."""
    top = scores.max()
    return int(np.argmax(scores >= top - 1e-12 * abs(top)))
