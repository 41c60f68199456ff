"""The fusion weights that a strategy plans with under distributed operation."""

from dataclasses import replace

import numpy as np

from xlmimo.allocation.problem import Problem
from xlmimo.link.allocation import Allocation
from xlmimo.link.estimation import estimate
from xlmimo.uplink.fusion import normalised
from xlmimo.uplink.predictions import predicted_local_sinr


def with_weights(problem: Problem, allocation: Allocation, method: str) -> Allocation:
    """Record the weights of Algorithm 3: each serving subarray's share of the local SINRs by `method`."""
    if problem.operation == "centralized":
        return allocation
    weights = np.zeros(allocation.serving.shape)
    if allocation.scheduled.any():
        serving = allocation.serving[allocation.scheduled]
        local = predicted_local_sinr(estimate(problem.network, allocation), serving, method)
        # Where the asymptotic form is 0 at every subarray, it prefers none of them.
        weights[allocation.scheduled] = normalised(np.where(local.any(axis=1, keepdims=True), local, serving))
    return replace(allocation, weights=weights)
