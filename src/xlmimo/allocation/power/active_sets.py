"""The best downlink powers, and their cost, for any set of subarrays that stay on."""

from dataclasses import dataclass, field, replace

import numpy as np

from xlmimo.allocation.energy import served_links
from xlmimo.allocation.power.bits_per_joule import Bill, most_bits_per_joule
from xlmimo.allocation.power.solvers.fairness import TOLERANCE
from xlmimo.allocation.power.solvers.floors import LeastPower, least_power
from xlmimo.allocation.power.switch_off import Candidate
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.terms import Terms, UserTerms, power_terms
from xlmimo.arrays import BoolArray, FloatArray
from xlmimo.link.allocation import Allocation
from xlmimo.link.rates import sinr_for
from xlmimo.streams import Stream

MORE_DRAWS = 4  # a final plan takes so many times the draws of a score

_ROUGH = 3e-3  # the solver's tolerance during a search


@dataclass(frozen=True, eq=False)
class Sets:
    """Solves for the powers of any set of active subarrays, with one rule and one sample of the fading.

    floors: (K,) in bit/s/Hz, and 0 for a UE that is not scheduled.
    final: false during a search, which makes do with a rougher solution and, if centralized, fewer draws.
    """

    problem: Problem
    allocation: Allocation
    rule: str
    floors: FloatArray
    final: bool = True
    _terms: dict[tuple[bytes, bool], Terms] = field(default_factory=dict)

    def solve(self, active: BoolArray, best: Candidate | None = None) -> Candidate | None:
        """The cost is in W for "min_power", else in W per bit/s/Hz. It may give up where `best` is better."""
        bill = self._bill(active)
        floors = sinr_for(self.floors, self.allocation.pilot_length, self.problem.coherence_length)
        cutoff = np.inf
        if best is not None and self.rule == "min_power":
            cutoff = (best.cost - bill.watts(0, self.floors)) / bill.per_radiated
        if cutoff <= 0 or not np.isfinite(floors).all():
            return None
        terms = self.terms(active)
        mask = None if isinstance(terms, UserTerms) else active
        start = None if best is None else LeastPower(best.power, best.cost)
        tolerance = TOLERANCE if self.final else _ROUGH
        least = least_power(terms, floors, active=mask, start=start, cutoff=cutoff, tolerance=tolerance)
        if least is None:
            return None
        power = least.power
        if self.rule == "energy_efficiency":
            louder = power / (terms.radiated(power) / terms.budget).max()
            guess = louder if best is None else np.maximum(best.power, power)
            power = most_bits_per_joule(terms, floors, active, bill, power, guess)
        if mask is not None:
            active = terms.radiated(power) > 0
        se = terms.se(power)
        watts = self._bill(active).watts(power.sum(), se)
        return Candidate(active, power, watts if self.rule == "min_power" else watts / se.sum())

    def allocation_of(self, candidate: Candidate) -> Allocation:
        """With the candidate's powers and, under centralized operation, only its subarrays."""
        return replace(self._served_by(candidate.active), downlink_power=candidate.power)

    def terms(self, active: BoolArray) -> Terms:
        """Local precoders are sampled once. A centralized one changes with every subarray that it loses."""
        problem, allocation = self.problem, self._served_by(active)
        final = self.final or problem.operation == "distributed"
        key = allocation.serving.tobytes(), final
        if key not in self._terms:
            draws = (
                (MORE_DRAWS * problem.realizations, Stream.CONFIRMING)
                if final
                else (problem.realizations, Stream.SEARCH)
            )
            given = problem.network, allocation, problem.scheme, problem.coherence_length
            terms = power_terms(*given, draws[0], problem.seed, draws[1])
            if final and isinstance(terms, UserTerms) and not terms.exact:
                checked = problem.power_terms(allocation)  # the budgets must hold on these draws too
                terms = replace(terms, shares=np.maximum(terms.shares, vars(checked)["shares"]))
            self._terms[key] = terms
        return self._terms[key]

    @property
    def everything(self) -> BoolArray:
        """(L,) the subarrays that serve anyone."""
        return np.asarray(served_links(self.allocation).any(axis=0))

    @property
    def keeps_all(self) -> bool:
        """Whether no subarray can be switched off, as it would have to leave sets that are fixed."""
        return self.problem.fixed_serving and self.problem.operation == "centralized"

    def _served_by(self, active: BoolArray) -> Allocation:
        if self.problem.operation == "distributed":
            return self.allocation
        return replace(self.allocation, serving=self.allocation.serving & active)

    def _bill(self, active: BoolArray) -> Bill:
        model, links = self.problem.energy_model, served_links(self.allocation)
        idle = model.parts(self.problem.network.num_antennas, active, links, 0 * self.floors, 0)
        traffic = model.traffic_w_per_se * links[:, active].sum(axis=1)
        return Bill(sum(idle.values()), 1 / model.amplifier_efficiency, traffic)
