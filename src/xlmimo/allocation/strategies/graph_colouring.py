"""Our reading of pilot assignment by weighted graph colouring."""

import numpy as np

from xlmimo.allocation.contamination import by_mutual_contamination, per_pilot
from xlmimo.allocation.problem import Problem
from xlmimo.arrays import FloatArray, IntArray
from xlmimo.link.allocation import Allocation


def graph_colouring(problem: Problem, *, pilot_length: int | str = "best") -> Allocation:
    """UEs are nodes, pilots are colours, and an edge weighs the contamination between two UEs, both ways.

    By descending weight of its edges, each UE takes the colour that it is least tied to.
    """
    return by_mutual_contamination(problem, colour, pilot_length)


def colour(problem: Problem, edges: FloatArray, length: int) -> IntArray:
    """(K,) pilots for (K, K) symmetric weights."""
    users, pilots = problem.order, problem.nobody()
    for user in users[np.argsort(-edges[np.ix_(users, users)].sum(axis=1), kind="stable")]:
        pilots[user] = per_pilot(edges[user], pilots, length).argmin()
    return pilots
