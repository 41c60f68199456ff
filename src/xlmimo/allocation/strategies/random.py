"""The paper's Random benchmark."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from xlmimo.allocation.loads import last_admitted, loads
from xlmimo.allocation.lookup import Step
from xlmimo.allocation.pilot_length import with_pilot_length
from xlmimo.allocation.problem import Problem
from xlmimo.link.allocation import Allocation
from xlmimo.streams import Stream, generator


def random(problem: Problem, *, pilot_length: int | str = "half") -> Allocation:
    """Each UE draws one of the tau_p pilots independently."""
    return last_admitted(problem, steps, pilot_length=pilot_length)


def steps(problem: Problem, every_load: bool, *, pilot_length: int | str = "half") -> Iterator[Step]:
    """The same draws at each load."""
    for load in loads(problem, every_load):
        yield with_pilot_length(problem, partial(_draw, problem, load), pilot_length, load), None


def _draw(problem: Problem, load: int, length: int) -> Allocation:
    pilots = problem.nobody()
    pilots[problem.order[:load]] = np.floor(generator(problem.seed, Stream.PILOTS).random(load) * length)
    return problem.allocation(pilots, length)
