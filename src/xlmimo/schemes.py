"""The one route from a network and an allocation to the spectral efficiency."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xlmimo.arrays import FloatArray, energy
from xlmimo.channel.network import Network
from xlmimo.checks import InputError, check_choice, check_flag, check_integer, check_number
from xlmimo.downlink import bounds as downlink
from xlmimo.downlink.power import squared_amplitudes
from xlmimo.fast import LANES
from xlmimo.link.allocation import OPERATIONS, Allocation, at_pilot_power, transmit_power
from xlmimo.link.averages import Bound, TwoPassBound
from xlmimo.link.combiners import COMBINERS, Combiner, check_combiner, name_of
from xlmimo.link.model import Model
from xlmimo.link.mr_moments import mr_norms
from xlmimo.link.rates import bits
from xlmimo.link.simulation import Simulation
from xlmimo.memory import check_memory
from xlmimo.streams import Stream
from xlmimo.uplink import bounds as uplink
from xlmimo.uplink.fusion import constant_weights, fused
from xlmimo.uplink.lsfd import LSFD
from xlmimo.uplink.mmse import papers_rates
from xlmimo.uplink.mr import exact_rate
from xlmimo.uplink.predictions import THEOREMS, predicted_sinr

__all__ = ["BOUNDS", "COMBINERS", "METHODS", "WEIGHTS", "Scheme", "sample_together"]

BOUNDS = {"uplink": tuple(uplink.BOUNDS), "downlink": downlink.BOUNDS}
METHODS = ("monte_carlo", *THEOREMS, "fixed_point", "closed_form")
WEIGHTS = ("sinr", "lsf", "equal", *LSFD)


@dataclass(frozen=True)
class Scheme:
    """How an allocation becomes an SE: a receiver or a precoder, its bound, and how that is computed.

    The fields are the arguments of `spectral_efficiency` and `downlink_spectral_efficiency`; `combiner` is
    the downlink's precoder, and None is the default. weights="allocation" fuses by `Allocation.weights`.

    held_out: fit LSFD weights on other draws than those that score them. Fitted on the same ones, as in the
        book's code and in `spectral_efficiency`, they flatter the SE of a small sample.
    """

    operation: str
    direction: str = "uplink"
    combiner: Combiner = "mmse"
    weights: str | None = None
    bound: str | None = None
    subarray_power: float = 0.2
    method: str = "monte_carlo"
    selection: str = "allocation"
    fusion: str = "exact"
    held_out: bool = True

    def __post_init__(self) -> None:
        up = check_choice("direction", self.direction, BOUNDS) == "uplink"
        check_choice("operation", self.operation, OPERATIONS)
        check_combiner("combiner" if up else "precoder", self.combiner)
        check_number("subarray_power", self.subarray_power, positive=True)
        check_choice("method", self.method, METHODS if up else ("monte_carlo", "closed_form"))
        check_choice("selection", self.selection, ("allocation", "sinr") if up else ("allocation",))
        check_choice("fusion", self.fusion, ("exact", "approximate") if up else ("exact",))
        check_flag("held_out", self.held_out)
        if self.bound is not None:
            check_choice("bound", self.bound, BOUNDS[self.direction])
        if self.weights is not None:
            check_choice("weights", self.weights, (*WEIGHTS, "allocation"))
            if not up or self.operation == "centralized":
                where = "with operation='centralized'" if up else "in the downlink"
                raise InputError(
                    f"weights={self.weights!r} has no meaning {where}: "
                    "only the distributed uplink fuses local estimates"
                )
        if up and self.subarray_power != Scheme.subarray_power:
            raise InputError(f"subarray_power={self.subarray_power}: has no effect in the uplink")
        if self.method != "monte_carlo":
            self._check_method()

    def bound_on(self, network: Network) -> str:
        """The name of the bound in force."""
        if self.direction == "downlink":
            return self.bound or "hardening"
        averaged = self.weights in LSFD or self.method == "closed_form" or not network.impairments.gaussian
        return self.bound or ("uatf" if averaged else "instantaneous")

    def is_the_papers(self, network: Network) -> bool:
        """Whether this samples the paper's receiver, with any of its weights, on an ideal network."""
        mmse = (self.combiner, self.method) == ("mmse", "monte_carlo") and self.weights not in LSFD
        return mmse and not network.impairments and self.bound_on(network) == "instantaneous"

    def has_closed_form(self, network: Network) -> bool:
        """Whether method="closed_form" gives the SE that this scheme has, on any allocation."""
        fused_by_sinr = (self.direction, self.operation) == ("uplink", "distributed") and (
            self.weights in (None, "sinr")
        )
        return self.combiner == "mr" and self.bound_on(network) in ("uatf", "hardening") and not fused_by_sinr

    def sample(
        self,
        network: Network,
        allocation: Allocation,
        coherence_length: int,
        realizations: int,
        seed: int,
        stream: Stream = Stream.SCORING,
    ) -> tuple[FloatArray, FloatArray]:
        """The (K,) SE and its standard error in bit/s/Hz. The error is 0 by any method but Monte Carlo.

        The error takes LSFD weights as given, and under the genie bound the precoders' norms too.
        """
        return sample_together([self], network, allocation, coherence_length, realizations, seed, stream)[0]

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
        simulation = Simulation(Model(network, allocation), realizations, seed, stream)
        rates = papers_rates(simulation, self.operation, self.weights, self.selection, self.fusion)
        se, error = simulation.model.block_se(rates, coherence_length)
        return se, error

    def radiated_power(
        self,
        network: Network,
        allocation: Allocation,
        realizations: int,
        seed: int,
        stream: Stream = Stream.SCORING,
    ) -> FloatArray:
        """(K, L) the mean W that each subarray spends on each UE in the downlink, as `sample` has it.

        The powers are the allocation's, or else the default rule's. A centralized precoder splits its power
        among the subarrays by its own shape, which is sampled unless the method is "closed_form".
        """
        if self.direction != "downlink":
            raise InputError("only the downlink radiates from the subarrays: give direction='downlink'")
        simulation = Simulation(Model(network, at_pilot_power(allocation)), realizations, seed, stream)
        model, power = simulation.model, np.zeros(allocation.serving.shape)
        if not model.links.serving.any():
            return power
        norms = mr_norms(model)  # under distributed operation they only tell which links carry anything
        if (self.operation, self.method) == ("centralized", "monte_carlo"):
            combining = simulation.combining(self.combiner, self.operation)
            ((norms,),) = simulation.means(lambda fading: (energy(fading.vectors(combining)).sum(axis=0),))
        scale = squared_amplitudes(model, self.operation, self.subarray_power, norms)
        power[model.users] = model.links.spread(norms * scale)
        return power

    def set_up(
        self, simulation: Simulation, bound: Callable[[Model, uplink.Vectors], Bound] | None = None
    ) -> Bound | TwoPassBound:
        """What a simulation must measure for this scheme's bound, or for another on its uplink vectors."""
        model, combining = simulation.model, simulation.combining(self.combiner, self.operation)
        name = self.bound_on(model.network)
        if self.direction == "downlink":
            return downlink.set_up(combining, name, self.subarray_power)
        if (self.selection, self.fusion) != (Scheme.selection, Scheme.fusion):
            option = "selection='sinr'" if self.selection == "sinr" else "fusion='approximate'"
            raise InputError(
                f"{option} needs the paper's receiver: combiner='mmse' and bound='instantaneous', "
                "without LSFD or impairments"
            )
        if bound is None and name == "instantaneous" and not model.network.impairments.gaussian:
            message = "under impairments the instantaneous SE is no proven bound: report bound='uatf'"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        step = fused(combining, self.weights, partial(bound or uplink.BOUNDS[name], model))
        return simulation.fitted_elsewhere(step) if self.held_out and isinstance(step, TwoPassBound) else step

    def _computed_rate(self, model: Model) -> FloatArray:
        """(U,) bits per data symbol by any method but Monte Carlo."""
        if self.direction == "downlink":
            return downlink.exact_rate(model, self.operation, self.subarray_power)
        if self.method == "closed_form":
            return exact_rate(model, self.weights, self.operation)
        if model.network.impairments.known_phase_deg:
            raise InputError(
                f"method={self.method!r} needs LoS phases that stay fixed, but known_phase_deg is "
                f"{model.network.impairments.known_phase_deg:g}: use method='monte_carlo'"
            )
        weights, serving = constant_weights(model, self.weights), model.links.serving
        sends = transmit_power(model.network, model.allocation)[model.users, None, None] > 0
        estimates = model.estimator  # Theorem 2 counts an interferer however weak, so silence must be exact
        if not sends.all():
            estimates = replace(estimates, los=estimates.los * sends, root=estimates.root * sends[..., None])
        return bits(predicted_sinr(estimates, serving, self.operation, self.method, weights, checked=True))

    def _check_memory(self, model: Model) -> None:
        """Sampling holds the gains between all UEs for a block of realizations, and that is the least."""
        without_gains = self.operation == "centralized" and self.is_the_papers(model.network)
        if self.method == "monte_carlo" and not without_gains:
            users, served = len(model.users), int(model.links.serving.any(axis=1).sum())
            check_memory(16 * LANES * served * users, f"sampling {users:,} UEs", "schedule fewer UEs")

    def _check_method(self) -> None:
        """Refuse what a method from channel statistics does not describe."""
        exact, up = self.method == "closed_form", self.direction == "uplink"
        for name, value, needed in (
            ("combiner" if up else "precoder", self.combiner, "mr" if exact else "mmse"),
            ("bound", self.bound, "hardening" if not up else "uatf" if exact else "instantaneous"),
        ):
            if value is not None and value != needed:
                raise InputError(
                    f"method={self.method!r} holds for {name}={needed!r} only, "
                    f"not {name}={name_of(value)!r}: use method='monte_carlo'"
                )
        for name, is_refused in (
            ("weights", self.weights in LSFD and not exact),
            ("selection", self.selection == "sinr"),
            ("fusion", self.fusion == "approximate" and self.method not in THEOREMS),
        ):
            if is_refused:
                raise InputError(
                    f"{name}={getattr(self, name)!r} does not apply to method={self.method!r}: "
                    "use method='monte_carlo'"
                )


def sample_together(
    schemes: Sequence[Scheme],
    network: Network,
    allocation: Allocation,
    coherence_length: int,
    realizations: int,
    seed: int,
    stream: Stream = Stream.SCORING,
) -> list[tuple[FloatArray, FloatArray]]:
    """Each scheme's `sample`. This chooses the engine, and shares draws and combiners among the schemes."""
    power = transmit_power(network, allocation)
    check_integer("coherence_length", coherence_length)
    if any(scheme.method == "monte_carlo" for scheme in schemes):
        check_integer("realizations", realizations)
        check_integer("seed", seed, low=0)
    up = down = Simulation(Model(network, allocation), realizations, seed, stream)
    if allocation.pilot_power is not None:
        down = Simulation(Model(network, at_pilot_power(allocation)), realizations, seed, stream)
    model = up.model
    rates = np.zeros((len(schemes), 2, len(model.users)))
    together: dict[Simulation, dict[int, Bound | TwoPassBound]] = {}
    for place, scheme in enumerate(schemes if model.links.serving.any() else []):
        simulation = up if scheme.direction == "uplink" else down
        scheme._check_memory(model)
        if scheme.method != "monte_carlo":
            rates[place, 0] = scheme._computed_rate(simulation.model)
        elif scheme.is_the_papers(network):
            rates[place] = papers_rates(up, scheme.operation, scheme.weights, scheme.selection, scheme.fusion)
        else:
            together.setdefault(simulation, {})[place] = scheme.set_up(simulation)
    for simulation, bounds in together.items():
        rates[list(bounds)] = simulation.evaluate(list(bounds.values()))
    rates[[scheme.direction == "uplink" for scheme in schemes]] *= power[model.users] > 0
    return [(se, error) for se, error in model.block_se(rates, coherence_length)]
