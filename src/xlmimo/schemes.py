"""A scheme: everything that turns an allocation into a spectral efficiency."""

from collections.abc import Sequence
from dataclasses import dataclass

from xlmimo.arrays import FloatArray
from xlmimo.channel.network import Network
from xlmimo.checks import InputError, check_choice, check_number
from xlmimo.downlink import bounds as downlink
from xlmimo.downlink.efficiency import downlink_spectral_efficiency, with_phase_only
from xlmimo.link.allocation import Allocation, transmit_power
from xlmimo.link.combiners import COMBINERS, Combiner
from xlmimo.link.simulation import Simulation
from xlmimo.streams import Stream
from xlmimo.uplink import bounds as uplink
from xlmimo.uplink.detector import WEIGHTS, Detector
from xlmimo.uplink.efficiency import METHODS, monte_carlo_se, spectral_efficiency
from xlmimo.uplink.power_terms import PowerTerms, power_terms

__all__ = ["BOUNDS", "COMBINERS", "METHODS", "WEIGHTS", "Scheme", "sample_together"]

BOUNDS = {"uplink": tuple(uplink.BOUNDS), "downlink": downlink.BOUNDS}


@dataclass(frozen=True)
class Scheme:
    """A receiver, or a downlink precoder, and the bound that it is scored by.

    The fields are the arguments of `spectral_efficiency` and `downlink_spectral_efficiency`; `combiner` is
    the downlink's precoder, and None is the default.
    """

    operation: str
    direction: str = "uplink"
    combiner: Combiner = "mmse"
    weights: str | None = None
    bound: str | None = None
    subarray_power: float = 0.2
    method: str = "monte_carlo"

    def __post_init__(self) -> None:
        check_choice("direction", self.direction, BOUNDS)
        check_number("subarray_power", self.subarray_power, positive=True)
        if self.weights is not None:
            check_choice("weights", self.weights, WEIGHTS)
        check_choice("method", self.method, METHODS)
        self._stage()
        if self.weights is not None and (self.operation, self.direction) != ("distributed", "uplink"):
            raise InputError(f"weights={self.weights!r}: only the distributed uplink fuses by weights")
        if self.direction == "uplink" and self.subarray_power != Scheme.subarray_power:
            raise InputError(f"subarray_power={self.subarray_power}: has no effect in the uplink")

    def sample(
        self,
        network: Network,
        allocation: Allocation,
        coherence_length: int,
        realizations: int,
        seed: int,
        stream: Stream = Stream.SCORING,
    ) -> tuple[FloatArray, FloatArray]:
        """The (K,) Monte Carlo SE and its standard error in bit/s/Hz, under the network's impairments.

        Where LSFD weights or downlink precoders are scaled in a first pass, the error takes them as given.
        """
        arguments = network, allocation, coherence_length, realizations, seed, stream
        if self.method != "monte_carlo":
            given = network, allocation, self.operation, self.method, coherence_length
            if self.direction == "uplink":
                weights = self.weights or "sinr"
                se = spectral_efficiency(*given, combiner=self.combiner, weights=weights, bound=self.bound)
            else:
                bound, power = self.bound or "hardening", allocation.downlink_power
                se = (
                    downlink_spectral_efficiency(
                        *given, precoder=self.combiner, bound=bound, subarray_power=self.subarray_power
                    )
                    if power is None
                    else downlink_spectral_efficiency(*given, precoder=self.combiner, power=power)
                )
            return se, 0 * se
        if self.direction == "uplink" and self._detector().is_the_papers(network):
            return self.approximate(*arguments)
        return sample_together([self], *arguments)[0]

    def approximate(
        self,
        network: Network,
        allocation: Allocation,
        coherence_length: int,
        realizations: int,
        seed: int,
        stream: Stream = Stream.SCORING,
    ) -> tuple[FloatArray, FloatArray]:
        """A quick stand-in for `sample`, for a search to rank by and never to report.

        It is the instantaneous uplink SE of MMSE on Gaussian estimates with the true two moments, EVMs
        included. For the paper's receiver on an ideal network it equals `sample`.
        """
        weights = self.weights if self.weights in ("lsf", "equal") else "sinr"
        return monte_carlo_se(
            network, allocation, self.operation, coherence_length, realizations, seed, stream, weights
        )

    def power_terms(
        self,
        network: Network,
        allocation: Allocation,
        realizations: int,
        seed: int,
        stream: Stream = Stream.CHOOSING,
    ) -> PowerTerms:
        """The scheduled UEs' uplink SINR as a function of their powers, by use and then forget."""
        if self.direction != "uplink":
            raise InputError("power control is for the uplink: the downlink has its own power rules")
        return power_terms(Simulation(network, allocation, realizations, seed, stream), self._detector())

    def _detector(self) -> Detector:
        return Detector(self.operation, self.combiner, self.weights or "sinr", self.bound)

    def _stage(self) -> Detector | downlink.Transmitter:
        if self.direction == "uplink":
            return self._detector()
        bound = "hardening" if self.bound is None else self.bound
        return downlink.Transmitter(self.operation, self.combiner, bound, self.subarray_power)


def sample_together(
    schemes: Sequence[Scheme],
    network: Network,
    allocation: Allocation,
    coherence_length: int,
    realizations: int,
    seed: int,
    stream: Stream = Stream.SCORING,
) -> list[tuple[FloatArray, FloatArray]]:
    """Each scheme's `sample`, with the draws and the combiners computed once for all."""
    transmit_power(network, allocation)
    modelled = [network if each.direction == "uplink" else with_phase_only(network) for each in schemes]
    results: dict[int, tuple[FloatArray, FloatArray]] = {}
    for shared in dict.fromkeys(modelled):
        stages = {place: each._stage() for place, each in enumerate(schemes) if modelled[place] is shared}
        simulation = Simulation(shared, allocation, realizations, seed, stream)
        found = simulation.spectral_efficiency([stage.set_up for stage in stages.values()], coherence_length)
        results.update(zip(stages, found, strict=True))
    return [results[place] for place in range(len(schemes))]
