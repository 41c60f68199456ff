"""The paper's receiver. Its SINR follows from the estimates alone, without any combining vector."""

from xlmimo.arrays import FloatArray
from xlmimo.fast import Batch
from xlmimo.link.allocation import strongest
from xlmimo.link.averages import Bound
from xlmimo.link.model import Model
from xlmimo.uplink.bounds import rate
from xlmimo.uplink.fusion import approximate_fused_sinr, normalised


def papers_bound(
    model: Model, operation: str, weights: FloatArray | None, selection: str, fusion: str
) -> Bound:
    """The instantaneous bound under MMSE. weights: (U, L), or None for the local SINRs."""

    def sinr(batch: Batch) -> FloatArray:
        serving = model.links.serving
        if operation == "centralized" and selection == "allocation":
            return batch.centralized(serving)
        local = batch.local(None if selection == "sinr" else serving)
        if selection == "sinr":
            serving = strongest(local.sinr, serving.sum(axis=1))
        if operation == "centralized":
            return batch.centralized(serving)
        mu = serving * (local.sinr if weights is None else weights)
        return local.fused(mu) if fusion == "exact" else approximate_fused_sinr(local.sinr, normalised(mu))

    return Bound(lambda batch: (rate(model, sinr(batch)),))
