"""What the terms need from the link layer: moments of v^H h, in closed form for MR and else sampled.

As there, all is over the U scheduled UEs, whose channels are scaled so that powers and noise are 1.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, energy
from xlmimo.channel.network import Network
from xlmimo.link.allocation import Allocation, at_pilot_power, pilot_power, transmit_power
from xlmimo.link.averages import Arrays, Bound
from xlmimo.link.estimation import scaling_power
from xlmimo.link.model import Model
from xlmimo.link.mr_moments import Moments, mr_moments
from xlmimo.link.simulation import Fading, Simulation
from xlmimo.schemes import Scheme
from xlmimo.streams import Stream
from xlmimo.uplink.bounds import Vectors, noise
from xlmimo.uplink.lsfd import LSFD
from xlmimo.uplink.mr import moments_and_weights

_TRACE = 1e-40  # of its limit, for a UE that sends nothing: at 0, its scaled channel would tell nothing


@dataclass(frozen=True, eq=False)
class Gains:
    """Of each UE's whole vector v_k, with any fusion weights.

    own: (U,) |E{v_k^H h_k}|. norms: (U, L) E{|v_kl|^2}.
    collected: (U, U) E{|v_k^H h_i|^2} with the subarrays' distortion, a row for each k.
    """

    own: FloatArray
    collected: FloatArray
    norms: FloatArray


class Source:
    """The moments of one scheme on one allocation.

    users: (U,) the scheduled UEs. scale: (U,) the powers in W that scale their channels.
    exact: whether the moments give the scheme's own SE at any data powers.
    """

    def __init__(
        self,
        network: Network,
        allocation: Allocation,
        scheme: Scheme,
        sample: tuple[int, int, Stream],
        sampled: bool,
    ) -> None:
        self.network, self.allocation, self._scheme = network, allocation, scheme
        seen = at_pilot_power(allocation)
        if scheme.direction == "uplink":
            pilots, data = pilot_power(network, allocation), transmit_power(network, allocation)
            data = np.where(pilots + data > 0, data, _TRACE * network.power)
            seen = replace(allocation, power=data, pilot_power=pilots)
        self._simulation = Simulation(Model(network, seen), *sample)
        self._model = self._simulation.model
        self.users = self._model.users
        self.scale = scaling_power(network, seen)[self.users]
        self._served: list[int] = np.flatnonzero(self._model.links.serving.any(axis=1)).tolist()
        self._closed = _has_moments(scheme, network) and not sampled
        self.exact = self._closed and scheme.has_closed_form(network) and scheme.weights not in LSFD

    def gains(self) -> Gains:
        """For the uplink and the centralized downlink."""
        if self._closed or not self._served:
            return self._mr_gains()
        return self._uplink_gains() if self._scheme.direction == "uplink" else self._downlink_gains()

    def moments(self) -> Iterator[tuple[int, Moments]]:
        """Each served UE's place in `users`, with the moments of its local vectors."""
        if self._closed or not self._served:
            return ((place, mr_moments(self._model, place)) for place in self._served)
        return self._sampled_moments()

    def _mr_gains(self) -> Gains:
        links, count = self._model.links, len(self.users)
        gains = Gains(np.zeros(count), np.zeros((count, count)), np.zeros(links.serving.shape))
        for place, each, a in moments_and_weights(self._model, self._scheme.weights, self._scheme.operation):
            gains.own[place] = abs(a.conj() @ each.own)
            gains.collected[place] = each.collected(a) + each.distortion @ np.abs(a) ** 2
            gains.norms[place, links.serving[place]] = each.norm * np.abs(a) ** 2
        return gains

    def _uplink_gains(self) -> Gains:
        """Here the subarrays' distortion is in `norms`, as noise."""
        simulation, count = self._simulation, len(self.users)
        step = self._scheme.set_up(simulation, _uplink_table)
        table = simulation.evaluate([step])[0][0]
        norms = self._model.links.spread(table[count * (count + 1) :])
        return Gains(table[:count], table[count : count * (count + 1)].reshape(count, count), norms)

    def _downlink_gains(self) -> Gains:
        links, distortion = self._model.links, self._model.distortion

        def sums(fading: Fading, v: ComplexArray) -> Arrays:
            gains = fading.channels.gains(v, links)
            collected = (gains.real**2 + gains.imag**2).sum(axis=0)
            if distortion:
                collected += distortion * fading.channels.squared.gains(v * v.conj(), links).real.sum(axis=0)
            return gains.sum(axis=0).diagonal(), collected, energy(v).sum(axis=0)

        own, collected, norms = self._means(sums)
        return Gains(np.abs(own), collected, links.spread(norms))

    def _sampled_moments(self) -> Iterator[tuple[int, Moments]]:
        """Subarrays fade independently. The little that distorted pilots couple them is left out."""
        links, distortion = self._model.links, self._model.distortion

        def sums(fading: Fading, v: ComplexArray) -> Arrays:
            mean, power = fading.channels.local_sums(v, links)
            added = (
                fading.channels.squared.local_sums(v * v.conj(), links)[0].real if distortion else 0 * power
            )
            return mean, power, distortion * added, energy(v).sum(axis=0)

        means = self._means(sums)
        for place in self._served:
            mean, power, added, norm = (each[links.of_user[place]].T for each in means)
            yield place, Moments(mean, mean[place], power, norm, added, np.zeros((*mean.shape, 0), complex))

    def _means(self, sums: Callable[[Fading, ComplexArray], Arrays]) -> Arrays:
        """The means of what `sums` adds up over a batch, from the fading and the precoders."""
        combining = self._simulation.combining(self._scheme.combiner, self._scheme.operation)
        return self._simulation.means(lambda fading: sums(fading, fading.vectors(combining)))[0]


def _has_moments(scheme: Scheme, network: Network) -> bool:
    """Whether the closed form applies to the scheme's vectors, whichever bound it is scored by."""
    if scheme.combiner != "mr":
        return False
    return scheme.direction == "downlink" or replace(scheme, bound="uatf").has_closed_form(network)


def _uplink_table(model: Model, vectors: Vectors) -> Bound:
    """The fields of `Gains` in one row, with the norms by link."""

    def measure(fading: Fading) -> Arrays:
        v = vectors(fading)
        gains = fading.channels.gains(v, model.links)
        return gains.diagonal(axis1=1, axis2=2), np.abs(gains.reshape(len(v), -1)) ** 2, noise(fading, v)

    return Bound(measure, lambda own, *rest: np.concatenate([np.abs(own), *rest], axis=-1))
