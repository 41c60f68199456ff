"""The paper's receiver. Its SINR follows from the estimates alone, without any combining vector."""

import numpy as np

from xlmimo.arrays import FloatArray
from xlmimo.fast import Batch
from xlmimo.link.allocation import strongest
from xlmimo.link.averages import Bound, average
from xlmimo.link.simulation import Simulation
from xlmimo.uplink.fusion import approximate_fused_sinr, constant_weights, normalised


def papers_rates(
    simulation: Simulation, operation: str, weights: str | None, selection: str, fusion: str
) -> FloatArray:
    """(2, U) bits per data symbol under MMSE and the instantaneous bound, and their standard error.

    The estimates are taken as Gaussian. On an ideal network they are those of `Simulation.fading`.
    """
    model = simulation.model
    if not len(model.users):
        return np.zeros((2, 0))
    constant = constant_weights(model, weights)

    def sinr(batch: Batch) -> FloatArray:
        serving = model.links.serving
        if operation == "centralized" and selection == "allocation":
            return batch.centralized(serving)
        local = batch.local(None if selection == "sinr" else serving)
        if selection == "sinr":
            serving = strongest(local.sinr, serving.sum(axis=1))
        if operation == "centralized":
            return batch.centralized(serving)
        mu = serving * (local.sinr if constant is None else constant)
        return local.fused(mu) if fusion == "exact" else approximate_fused_sinr(local.sinr, normalised(mu))

    batches = model.estimator.batches(simulation.realizations, simulation.seed, simulation.stream)
    return np.array(average([Bound(lambda batch: (model.rate(sinr(batch)),))], batches)[0])
