"""What every strategy is given."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlmimo.allocation.energy import EnergyModel
from xlmimo.allocation.lookup import PowerRule, Strategy, check_power_control
from xlmimo.allocation.objectives import Objective, check_objective, objective_value
from xlmimo.allocation.selection import select_subarrays, within_capacity
from xlmimo.allocation.terms import Terms, power_terms
from xlmimo.arrays import BoolArray, FloatArray, IntArray, read_only
from xlmimo.channel.network import Network
from xlmimo.checks import (
    InputError,
    check_array,
    check_flag,
    check_instance,
    check_integer,
    check_number,
    optional,
)
from xlmimo.link.allocation import Allocation, transmit_power
from xlmimo.link.estimation import transmit_snr
from xlmimo.schemes import Scheme
from xlmimo.streams import Stream


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """What a strategy, a function from a Problem to an Allocation, may know. Nothing in it can be changed.

    network: the channel statistics, with their impairments.
    scheme: the receiver that will be used; an operation's name stands for its default receiver.
    coherence_length: tau_c in symbols.
    serving: (K, L) each UE's strongest subarrays. A strategy may choose others unless `fixed_serving`.
    seed: for any random choice. realizations: of the fading that `score` samples.
    min_se: in bit/s/Hz, what every scheduled UE must get; None asks for all UEs to be scheduled.
    power_control: the rule that sets the powers after the strategy: a name, a function, or None.
    pilot_length: the most pilot symbols that may be used, or None for no budget.
    max_users_per_subarray: the most UEs that one subarray may serve, or None. `serving` keeps to it.
    objective: what to aim at: "min_se", "p5_se", "mean_se", "sum_se", "energy_efficiency", or a function
        of (problem, allocation, se) of which more is better.
    energy_model: the hardware's constants, for whatever counts watts.
    user_positions, subarray_positions: (K, 3) and (L, 3) in metres, or None where they are not known.
    """

    network: Network
    scheme: Scheme
    coherence_length: int
    serving: BoolArray
    seed: int
    realizations: int
    min_se: float | None
    power_control: PowerRule | None
    fixed_serving: bool
    pilot_length: int | None
    max_users_per_subarray: int | None
    objective: Objective
    energy_model: EnergyModel
    user_positions: FloatArray | None
    subarray_positions: FloatArray | None

    def __init__(
        self,
        network: Network,
        scheme: Scheme | str = "centralized",
        coherence_length: int = 10,
        serving: ArrayLike | None = None,
        seed: int = 0,
        realizations: int = 64,
        *,
        min_se: float | None = None,
        power_control: PowerRule | bool | None = None,
        fixed_serving: bool = False,
        pilot_length: int | None = None,
        max_users_per_subarray: int | None = None,
        objective: Objective = "min_se",
        energy_model: EnergyModel | None = None,
        user_positions: ArrayLike | None = None,
        subarray_positions: ArrayLike | None = None,
    ) -> None:
        check_instance("network", network, Network)
        energy_model = EnergyModel() if energy_model is None else energy_model
        check_instance("energy_model", energy_model, EnergyModel)
        sets = select_subarrays(network) if serving is None else serving
        idle = Allocation(np.full(network.num_users, -1), sets, 0)
        transmit_power(network, idle)
        scheme = scheme if isinstance(scheme, Scheme) else Scheme(scheme)
        capacity = optional(check_integer)("max_users_per_subarray", max_users_per_subarray)
        fitting = idle.serving if capacity is None else within_capacity(network, idle.serving, capacity)
        if fixed_serving and fitting is not idle.serving:
            raise InputError(f"the sets given as `serving` exceed max_users_per_subarray={capacity}")
        fields = {
            "network": network,
            "scheme": scheme,
            "coherence_length": check_integer("coherence_length", coherence_length),
            "serving": read_only(fitting),
            "seed": check_integer("seed", seed, low=0),
            "realizations": check_integer("realizations", realizations),
            "min_se": None if min_se is None else check_number("min_se", min_se, 0),
            "power_control": check_power_control("power_control", power_control, scheme.direction),
            "fixed_serving": check_flag("fixed_serving", fixed_serving),
            "pilot_length": optional(check_integer)("pilot_length", pilot_length),
            "max_users_per_subarray": capacity,
            "objective": check_objective("objective", objective),
            "energy_model": energy_model,
            "user_positions": _positions("user_positions", user_positions, network.num_users),
            "subarray_positions": _positions("subarray_positions", subarray_positions, network.num_subarrays),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @property
    def operation(self) -> str:
        """Where the signals are combined: "centralized" or "distributed"."""
        return self.scheme.operation

    def score(self, allocation: Allocation) -> FloatArray:
        """(K,) SE in bit/s/Hz under `scheme` and the network's impairments; 0 if not scheduled.

        Every call samples the same fading, which no final score ever uses. The allocation's powers count
        as they are: no power rule is run.
        """
        sample = self.coherence_length, self.realizations, self.seed, Stream.CHOOSING
        return self.scheme.sample(self.network, allocation, *sample)[0]

    def value(self, allocation: Allocation, se: FloatArray | None = None) -> float:
        """The `objective` at this (K,) SE, by default that of `score`. Higher is always better.

        A UE that could be heard but is not scheduled counts with an SE of 0, as on a leaderboard.
        """
        return objective_value(self, allocation, self.score(allocation) if se is None else se)

    def power_terms(self, allocation: Allocation) -> Terms:
        """The SE as a cheap function of the data powers, with all else held as in `allocation`.

        `terms.se(power)` takes NumPy arrays or PyTorch tensors. Where no closed form exists, the terms come
        from four times the realizations of `score`, on fading that no final score uses either.
        """
        sample = self.coherence_length, 4 * self.realizations, self.seed, Stream.CONFIRMING
        return power_terms(self.network, allocation, self.scheme, *sample)

    def solve(
        self, strategy: Strategy, /, *, power_control: PowerRule | bool | None = None, **options: Any
    ) -> Allocation:
        """Any strategy's answer to this problem: a start for your own method, or a label to learn.

        power_control: a rule in place of the problem's own, or False for none.
        options: the strategy's, such as `pilot_length=5` for a baseline.
        """
        from xlmimo.allocation.planning import solve  # the strategies import this class

        if power_control is None:
            return solve(self, strategy, **options)
        rule = check_power_control("power_control", power_control, self.scheme.direction)
        return solve(replace(self, power_control=rule), strategy, **options)

    @cached_property
    def order(self) -> IntArray:
        """The UEs by descending mean gain beta_k, without those that no serving subarray can hear."""
        gain = self.network.gain
        order = np.argsort(-gain.mean(axis=1), kind="stable")
        heard = (self.network.power > 0) & ((gain * self.serving).sum(axis=1) > 0)
        return read_only(np.asarray(order[heard[order]]))

    @cached_property
    def snr(self) -> FloatArray:
        """(K,) p_k / sigma^2 at full power."""
        return read_only(transmit_snr(self.network, self.network.power))

    def nobody(self) -> IntArray:
        """(K,) pilots with no UE scheduled."""
        return np.full(self.network.num_users, -1)

    def allocation(self, pilots: IntArray, pilot_length: int | None = None) -> Allocation:
        """The allocation with these (K,) pilots; by default the pilot length is the number in use."""
        length = int(pilots.max()) + 1 if pilot_length is None else pilot_length
        return Allocation(pilots, self.serving & (pilots >= 0)[:, None], length)


def _positions(name: str, value: ArrayLike | None, count: int) -> FloatArray | None:
    if value is None:
        return None
    positions = check_array(name, value, float)
    if positions.shape != (count, 3):
        raise InputError(f"{name} has shape {positions.shape}: expected ({count}, 3), in metres")
    return read_only(positions)
