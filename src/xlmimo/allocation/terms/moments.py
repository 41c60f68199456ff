"""What the terms need from the link layer: moments of v^H h, in closed form for MR and else sampled.

As there, all is over the U scheduled UEs, whose channels are scaled so that powers and noise are 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, energy
from xlmimo.channel.network import Network
from xlmimo.link.allocation import Allocation, pilot_power
from xlmimo.link.averages import Arrays, Bound, evaluate
from xlmimo.link.fading import Fading
from xlmimo.link.model import Model
from xlmimo.link.mr_moments import mr_moments, mr_norms
from xlmimo.link.simulation import Simulation
from xlmimo.schemes import Scheme
from xlmimo.streams import Stream
from xlmimo.uplink.bounds import Vectors, noise
from xlmimo.uplink.fusion import link_weights
from xlmimo.uplink.lsfd import counted_users, lsfd_weights


@dataclass(frozen=True, eq=False)
class Gains:
    """Of each UE's whole vector v_k, with any fusion weights.

    own: (U,) E{v_k^H h_k}. collected: (U, U) E{|v_k^H h_i|^2} with the subarrays' distortion, a row for each k.
    norms: (U, L) E{|v_kl|^2}.
    """

    own: ComplexArray
    collected: FloatArray
    norms: FloatArray


@dataclass(frozen=True, eq=False)
class LinkGains:
    """Of one UE's local vectors v_l at its S subarrays, against every UE i.

    mean, power: (U, S) of v_l^H h_il. distortion: (U, S) what the subarray's hardware adds to that power.
    coupling: (U, S, R) a factor of the covariance that distorted pilots cause between subarrays.
    norms: (S,) E{|v_l|^2}.
    """

    mean: ComplexArray
    power: FloatArray
    distortion: FloatArray
    coupling: ComplexArray
    norms: FloatArray


def has_closed_form(scheme: Scheme, network: Network) -> bool:
    """Whether `method="closed_form"` gives what this scheme's Monte Carlo converges to."""
    if scheme.direction == "downlink":
        return scheme.combiner == "mr" and scheme.bound != "genie"
    uatf = scheme.bound_on(network) == "uatf"
    return uatf and _has_moments(scheme)


def _has_moments(scheme: Scheme) -> bool:
    fused = (scheme.direction, scheme.operation) == ("uplink", "distributed")
    return scheme.combiner == "mr" and not (fused and scheme.weights in (None, "sinr"))


class Source:
    """The moments of one scheme on one allocation. scale: (U,) the powers in W that scale the channels."""

    def __init__(
        self,
        network: Network,
        allocation: Allocation,
        scheme: Scheme,
        realizations: int,
        seed: int,
        stream: Stream,
    ) -> None:
        allocation = replace(allocation, power=pilot_power(network, allocation))
        self.network, self.allocation, self._scheme = network, allocation, scheme
        self._simulation = Simulation(network, allocation, realizations, seed, stream)
        self._model = model = self._simulation.model
        self.users, self.scale = model.users, model.power
        self.exact = has_closed_form(scheme, network) and "lsfd" not in (scheme.weights or "")

    def gains(self) -> Gains:
        """For the uplink and the centralized downlink."""
        count = len(self.users)
        if not self._model.links.serving.any():
            return Gains(np.zeros(count, complex), np.zeros((count, count)), self._model.links.serving * 0.0)
        return self._mr_gains() if _has_moments(self._scheme) else self._sampled_gains()

    def link_gains(self) -> Iterator[tuple[int, LinkGains]]:
        """For the distributed downlink: each served UE's place in `users`, with its gains."""
        model = self._model
        places = np.flatnonzero(model.links.serving.any(axis=1)).tolist()
        if places and self._scheme.combiner != "mr":
            yield from self._sampled_link_gains(places)
        elif places:
            for place in places:
                each = mr_moments(model, place)
                yield place, LinkGains(each.mean, each.power, each.distortion, each.coupling, each.norm)

    def _mr_gains(self) -> Gains:
        model, count = self._model, len(self.users)
        weights = self._mr_weights()
        own, collected = np.zeros(count, complex), np.zeros((count, count))
        for place in np.flatnonzero(model.links.serving.any(axis=1)).tolist():
            a, each = weights[model.links.of_user[place]], mr_moments(model, place)
            own[place], collected[place] = (
                a.conj() @ each.own,
                each.collected(a) + each.distortion @ np.abs(a) ** 2,
            )
        return Gains(own, collected, model.links.spread(np.abs(weights) ** 2 * mr_norms(model)))

    def _mr_weights(self) -> ComplexArray:
        model, links = self._model, self._model.links
        if self._scheme.operation == "centralized":
            return np.ones(len(links.users), complex)
        if (constant := link_weights(model, self._scheme.weights, "distributed")) is not None:
            return np.asarray(constant, complex)
        weights, counted = np.zeros(len(links.users), complex), counted_users(links, self._scheme.weights)
        for place in np.flatnonzero(links.serving.any(axis=1)).tolist():
            each = mr_moments(model, place)
            weights[links.of_user[place]] = lsfd_weights(each.own, each.second(counted[place]), each.noise)
        return weights

    def _sampled_gains(self) -> Gains:
        simulation, scheme, count = self._simulation, self._scheme, len(self.users)
        if scheme.direction == "uplink":
            step = scheme.set_up(simulation, _table)
        else:
            combining = simulation.combining(scheme.combiner, scheme.operation)
            step = _table(self._model, lambda fading: fading.vectors(combining))
        table = evaluate([step], simulation.fading, simulation.realizations)[0][0]
        return Gains(table[:, count] + 0j, table[:, :count], table[:, count + 1 :])

    def _sampled_link_gains(self, places: list[int]) -> Iterator[tuple[int, LinkGains]]:
        simulation, links = self._simulation, self._model.links
        combining = simulation.combining(self._scheme.combiner, "distributed")
        sums: list[FloatArray] = [np.zeros(1)] * 3
        for fading in simulation.fading():
            vectors = fading.vectors(combining)
            batch = *fading.channels.local_sums(vectors, links), energy(vectors).sum(axis=0)
            sums = [total + more for total, more in zip(sums, batch, strict=True)]
        mean, power, norms = (total / simulation.realizations for total in sums)
        for place in places:
            part = links.of_user[place]
            none = np.zeros((*mean[part].T.shape, 0), complex)
            yield place, LinkGains(mean[part].T, power[part].T, 0 * power[part].T, none, norms[part])


def _table(model: Model, vectors: Vectors) -> Bound:
    def measure(fading: Fading) -> Arrays:
        v = vectors(fading)
        gains = fading.channels.gains(v, model.links)
        return np.abs(gains) ** 2, gains.diagonal(axis1=1, axis2=2), noise(fading, v)

    def table(powers: FloatArray, own: ComplexArray, noise: FloatArray) -> FloatArray:
        return np.concatenate([powers, np.abs(own)[..., None], model.links.spread(noise)], axis=-1)

    return Bound(measure, table)
