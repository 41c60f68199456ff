"""The use-and-then-forget SINR as a function of the data powers, for power control."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, ratio
from xlmimo.link.averages import Arrays, Bound, TwoPassBound, evaluate
from xlmimo.link.fading import Fading
from xlmimo.link.model import Model
from xlmimo.link.simulation import Simulation
from xlmimo.uplink.bounds import Vectors, noise


@dataclass(frozen=True, eq=False)
class PowerTerms:
    """SINR_k = q_k b_k / (sum of c_ki q_i + s_k) at powers q in W (the book's (7.1) to (7.5)).

    signal: (U,) b. interference: (U, U) c. noise: (U,) s. Pilot powers, combiners, fusion weights and the
    subarrays' distortion stay as under the allocation's own powers, at which the SINR is exact.
    """

    signal: FloatArray
    interference: FloatArray
    noise: FloatArray

    def sinr(self, power: FloatArray) -> FloatArray:
        """(U,) for (U,) powers in W."""
        return ratio(power * self.signal, self.interference @ power + self.noise)


def power_terms(simulation: Simulation, set_up: Callable[..., Bound | TwoPassBound]) -> PowerTerms:
    """The terms of the scheduled UEs."""
    model, count = simulation.model, len(simulation.model.users)
    table = np.zeros((count, count + 2))
    if model.links.serving.any():
        table = evaluate([set_up(simulation, _terms)], simulation.fading, simulation.realizations)[0][0]
    signal = ratio(table[:, -2], model.power)
    return PowerTerms(signal, (ratio(table[:, :-2], model.power) - np.diag(signal)).clip(0), table[:, -1])


def _terms(model: Model, vectors: Vectors) -> Bound:
    """A row for each UE: the power that it collects from every UE, then the wanted part, then the noise."""

    def measure(fading: Fading) -> Arrays:
        v = vectors(fading)
        gains = fading.channels.gains(v, model.links)
        return (
            np.abs(gains) ** 2,
            gains.diagonal(axis1=1, axis2=2),
            model.links.sum_per_user(noise(fading, v)),
        )

    def table(powers: FloatArray, own: ComplexArray, noise: FloatArray) -> FloatArray:
        wanted = model.network.impairments.ue_quality * np.abs(own) ** 2
        return np.concatenate([powers, wanted[..., None], noise[..., None]], axis=-1)

    return Bound(measure, table)
