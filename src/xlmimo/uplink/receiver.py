"""How the subarrays' signals become one SINR per UE."""

from dataclasses import dataclass

from xlmimo.arrays import BoolArray, FloatArray
from xlmimo.link.allocation import OPERATIONS, strongest
from xlmimo.uplink.fusion import approximate_fused_sinr, normalised
from xlmimo.uplink.instantaneous import Batch

__all__ = ["OPERATIONS", "Receiver", "strongest"]


@dataclass(frozen=True, eq=False)
class Receiver:
    """An operation and the (U, L) serving sets of the scheduled UEs.

    weights: (U, L) fusion weights of any scale, or None for the local SINRs.
    reselect: keep only the size of each set, and fill it by local SINR in every realization.
    approximate: fuse by Proposition 1 rather than exactly.
    """

    operation: str
    serving: BoolArray
    weights: FloatArray | None = None
    reselect: bool = False
    approximate: bool = False

    def sinr(self, batch: Batch) -> FloatArray:
        """(N, U) instantaneous SINR."""
        if self.operation == "centralized" and not self.reselect:
            return batch.centralized(self.serving)
        local = batch.local(None if self.reselect else self.serving)
        serving = strongest(local.sinr, self.serving.sum(axis=1)) if self.reselect else self.serving
        if self.operation == "centralized":
            return batch.centralized(serving)
        weights = serving * (local.sinr if self.weights is None else self.weights)
        if self.approximate:
            return approximate_fused_sinr(local.sinr, normalised(weights))
        return local.fused(weights)
