"""Whose powers an entry was scored with, and how far they are from the best ones."""

from dataclasses import dataclass, field, replace

import numpy as np

from xlmimo.allocation.power import max_min_bound
from xlmimo.allocation.power.closed_form import with_closed_form
from xlmimo.allocation.problem import Problem
from xlmimo.arrays import FloatArray
from xlmimo.link.allocation import Allocation, pilot_power, transmit_power


def own_powers(problem: Problem, planned: Allocation, final: Allocation) -> dict[str, float]:
    """Flags for powers that the strategy set: scored, or replaced by the rule. Nothing, if it set none."""
    if not (own := _set_powers(problem, planned)):
        return {}
    if problem.power_control is None:
        return {"own_powers_scored": True}
    # No rule sees the strategy's data powers. Equal ones mean that it ran the rule itself, as joint does.
    ruled, users = _set_powers(problem, final), final.scheduled
    kept = {name for name in ruled.keys() & own if np.array_equal(own[name][users], ruled[name][users])}
    scored = {"pilots"} & ruled.keys() & own.keys()
    return {"own_powers_scored": bool(scored), "own_powers_replaced": bool(own.keys() - kept - scored)}


def changes_pilot_powers(problem: Problem, planned: Allocation, final: Allocation) -> bool:
    """Whether a rule chose the pilots' powers, and neither kept the strategy's nor left them full."""
    network, users = problem.network, final.scheduled
    sent = pilot_power(network, final)[users]
    return not any(
        np.array_equal(sent, kept[users]) for kept in (pilot_power(network, planned), network.power)
    )


@dataclass(frozen=True)
class Bounds:
    """Proven bounds on one problem's minimum SE. The rules after one plan mostly share theirs."""

    known: dict[bytes, float | None] = field(default_factory=dict)

    def beside(self, problem: Problem, planned: Allocation, allocation: Allocation) -> dict[str, float]:
        """The exact minimum SE, and the most that any data powers could give. Nothing, if unproven.

        The plan at full pilot power is tried too. Otherwise a rule could close its gap by lowering the
        bound, with weak pilots or by switching subarrays off.
        """
        loud = replace(planned, pilot_power=problem.network.power)
        own, full = self._bound(problem, allocation), self._bound(problem, loud)
        if own is None or full is None:
            return {}
        exact = with_closed_form(problem).score(allocation)
        return {"min_se_exact": exact[allocation.scheduled].min(), "min_se_bound": max(own, full)}

    def _bound(self, problem: Problem, allocation: Allocation) -> float | None:
        pilots = np.append(allocation.pilots, allocation.pilot_length)
        held = pilots, allocation.serving, pilot_power(problem.network, allocation)
        if (key := b"".join(array.tobytes() for array in held)) not in self.known:
            self.known[key] = max_min_bound(problem, allocation)
        return self.known[key]


def _set_powers(problem: Problem, allocation: Allocation) -> dict[str, FloatArray]:
    """The "data" powers and any separate ones of the "pilots", where they are not the default."""
    network, users = problem.network, allocation.scheduled
    is_uplink = problem.scheme.direction == "uplink"
    of_users = {"data": transmit_power(network, allocation)} if is_uplink else {}
    if allocation.pilot_power is not None or not is_uplink:
        of_users["pilots"] = pilot_power(network, allocation)
    found = {name: power for name, power in of_users.items() if (power != network.power)[users].any()}
    return found if allocation.downlink_power is None else found | {"data": allocation.downlink_power}
