"""The best of all pilot assignments."""

from collections.abc import Iterator

import numpy as np

from xlmimo.allocation.criteria import numerical_criterion
from xlmimo.allocation.loads import last_admitted, loads
from xlmimo.allocation.lookup import Step
from xlmimo.allocation.partitions import partitions
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.sequential import Criterion, first_best
from xlmimo.checks import InputError
from xlmimo.link.allocation import Allocation

MAX_USERS = 8  # 4,140 partitions; 12 UEs have 4.2 million


def exhaustive(problem: Problem) -> Allocation:
    """The paper's exhaustive search: every grouping into pilots, by the criterion of Max-Min SE (Num)."""
    return last_admitted(problem, steps)


def steps(problem: Problem, every_load: bool) -> Iterator[Step]:
    """A search of its own at each load."""
    check_exhaustive_size(len(problem.order))
    criterion = numerical_criterion(problem)
    return (search(problem, criterion, load) for load in loads(problem, every_load))


def check_exhaustive_size(num_users: int) -> None:
    """Refuse a search that would not end in reasonable time."""
    if num_users > MAX_USERS:
        raise InputError(
            f"num_users={num_users}: exhaustive search takes at most {MAX_USERS} UEs, because the number of "
            "pilot assignments grows faster than exponentially; use strategy joint"
        )


def search(problem: Problem, criterion: Criterion, load: int) -> tuple[Allocation, float]:
    """The best assignment for the `load` strongest UEs and its score, by a criterion exact for all."""
    check_exhaustive_size(load)
    labels = partitions(load, problem.pilot_length)
    candidates = np.tile(problem.nobody(), (len(labels), 1))
    candidates[:, problem.order[:load]] = labels
    scores = criterion(candidates)
    best = first_best(scores)
    return problem.allocation(candidates[best]), float(scores[best])
