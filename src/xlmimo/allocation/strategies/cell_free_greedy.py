"""The greedy rule of the cell-free book (its Algorithm 4.1), which the paper describes as a benchmark."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from xlmimo.allocation.capacity import cut_to_capacity
from xlmimo.allocation.contamination import contaminating_power
from xlmimo.allocation.loads import last_admitted, loads
from xlmimo.allocation.lookup import Step
from xlmimo.allocation.pilot_length import with_pilot_length
from xlmimo.allocation.problem import Problem
from xlmimo.checks import InputError
from xlmimo.link.allocation import Allocation


def cell_free_greedy(problem: Problem, *, pilot_length: int | str = "half") -> Allocation:
    """UEs in index order take the pilot that is quietest at their strongest subarray.

    It picks its own serving sets: each subarray serves the strongest UE on every pilot, and each UE's
    strongest subarray serves it in any case. Gains count with their UE's power.
    """
    return last_admitted(problem, steps, pilot_length=pilot_length)


def steps(problem: Problem, every_load: bool, *, pilot_length: int | str = "half") -> Iterator[Step]:
    """The rule run afresh at each load."""
    if problem.fixed_serving:
        raise InputError("serving does not apply to strategy='cell_free_greedy', which picks its own sets")
    for load in loads(problem, every_load):
        yield with_pilot_length(problem, partial(_assign, problem, load), pilot_length, load), None


def _assign(problem: Problem, load: int, length: int) -> Allocation:
    network = problem.network
    received = network.power[:, None] * network.gain
    scattered = contaminating_power(network)
    pilots, serving = problem.nobody(), np.zeros(received.shape, dtype=bool)
    for place, user in enumerate(np.sort(problem.order[:load])):
        master = received[user].argmax()
        serving[user, master] = True
        if place < length:
            pilots[user] = place
        else:
            earlier = pilots >= 0
            pilots[user] = np.bincount(pilots[earlier], scattered[earlier, master]).argmin()
    for pilot in range(min(length, load)):
        sharing = np.flatnonzero(pilots == pilot)
        heard = np.flatnonzero(received[sharing].any(axis=0))
        serving[sharing[received[sharing].argmax(axis=0)][heard], heard] = True
    return Allocation(pilots, cut_to_capacity(problem, serving, received), length)
