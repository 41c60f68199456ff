"""The downlink rules that save energy above an SE floor, by their powers and by switching subarrays off."""

from dataclasses import dataclass, field, replace

import numpy as np

from xlmimo.allocation.energy import served_links
from xlmimo.allocation.lookup import rule_name
from xlmimo.allocation.power.bits_per_joule import Bill, most_bits_per_joule
from xlmimo.allocation.power.closed_form import with_closed_form
from xlmimo.allocation.power.downlink import max_min
from xlmimo.allocation.power.solvers.fairness import TOLERANCE
from xlmimo.allocation.power.solvers.floors import LeastPower, least_power
from xlmimo.allocation.power.switch_off import Candidate, Search, link_worth
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.terms import Terms, UserTerms, power_terms
from xlmimo.arrays import BoolArray, FloatArray
from xlmimo.checks import InputError, check_integer, check_number
from xlmimo.link.allocation import Allocation
from xlmimo.link.rates import sinr_for
from xlmimo.streams import Stream

RULES_WITH_A_FLOOR = ("min_power", "energy_efficiency")

_ROUNDING = 1e-6  # the share of the floor that covers the solver's tolerance
_ROUGH = 3e-3  # the solver's tolerance during the search
_CHECKS = 6
_MORE_DRAWS = 4  # a plan and its check each take so many times the draws of a score
_HEADROOM = 1.0  # in standard errors, so that one correction is mostly enough


def min_power(
    problem: Problem, allocation: Allocation, *, trials: int = 60, margin: float = 4.0
) -> Allocation:
    """The fewest watts found that give every scheduled UE `problem.min_se`.

    A subarray that is off sends exact zeros. Under centralized operation it leaves the serving sets, unless
    they are fixed. If the floor is out of reach, the result has max-min powers, and all subarrays stay on.

    trials: how many sets of subarrays the search may try, after a first thinning. 0 keeps all on.
    margin: without a closed form, the plan is made on four times the draws of `problem.score`, and checked on
        as many others. There each UE must be this many standard errors above the floor, and `problem.score`
        must meet the floor too.
    """
    return _above_floor(problem, allocation, "min_power", trials, margin)


def energy_efficiency(
    problem: Problem, allocation: Allocation, *, trials: int = 60, margin: float = 4.0
) -> Allocation:
    """The most bit/J found that give every scheduled UE `problem.min_se`. All else is as in `min_power`."""
    return _above_floor(problem, allocation, "energy_efficiency", trials, margin)


def check_floor(problem: Problem, rule: str | None = None) -> None:
    """Refuse one of these rules, by default the problem's own, if there is no floor."""
    rule = rule or rule_name(problem)
    if rule in RULES_WITH_A_FLOOR and not problem.min_se:
        best = "switch everything off" if rule == "min_power" else "serve only the strongest UEs"
        raise InputError(f"power_control={rule} needs min_se above 0: without a floor it is best to {best}")


@dataclass(frozen=True, eq=False)
class Sets:
    """Solves for the powers of any set of active subarrays, with one rule and one sample of the fading.

    floors: (K,) in bit/s/Hz, and 0 for a UE that is not scheduled.
    """

    problem: Problem
    allocation: Allocation
    rule: str
    floors: FloatArray
    final: bool = True
    _terms: dict[tuple[bytes, bool], Terms] = field(default_factory=dict)

    def solve(self, active: BoolArray, best: Candidate | None = None) -> Candidate | None:
        """The cost is in W for "min_power", else in W per bit/s/Hz. It may give up where `best` is better."""
        bill, floors = (
            self._bill(active),
            sinr_for(self.floors, self.allocation.pilot_length, self.problem.coherence_length),
        )
        cutoff = np.inf
        if best is not None and self.rule == "min_power":
            cutoff = (best.cost - bill.fixed - bill.per_se @ self.floors) / bill.per_radiated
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
                (_MORE_DRAWS * problem.realizations, Stream.CONFIRMING)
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


def _above_floor(
    problem: Problem, allocation: Allocation, rule: str, trials: int, margin: float
) -> Allocation:
    check_integer("trials", trials, low=0)
    check_number("margin", margin, 0)
    if problem.scheme.direction != "downlink":
        raise InputError(f"power_control={rule} is for the downlink: set direction=downlink")
    check_floor(problem, rule)
    assert problem.min_se is not None
    allocation = replace(allocation, downlink_power=None)
    floors = problem.min_se * (1 + _ROUNDING) * allocation.scheduled
    sets = Sets(with_closed_form(problem), allocation, rule, floors)
    found = _checked(sets, trials, margin) if allocation.scheduled.any() else None
    return max_min(problem, allocation) if found is None else found


def _checked(sets: Sets, trials: int, margin: float) -> Allocation | None:
    """Search with the margins that all subarrays need, then correct them for the set that was found."""
    worth, everything = (
        link_worth(sets.problem.network, sets.allocation),
        served_links(sets.allocation).any(axis=0),
    )
    if (best := replace(sets, rule="min_power").solve(everything)) is None:
        return None
    sets = _raised(sets, best, margin) or sets
    if trials and not sets.keeps_all:
        best = _searched(replace(sets, final=False), worth, everything, trials) or best
    for _ in range(_CHECKS):
        if (best := Search(sets.solve, worth).repaired(best)) is None:
            break
        if (stricter := _raised(sets, best, margin)) is None:
            return sets.allocation_of(best)
        sets = stricter
    return None


def _searched(sets: Sets, worth: FloatArray, everything: BoolArray, trials: int) -> Candidate | None:
    if (start := sets.solve(everything)) is None:
        return None
    search = Search(sets.solve, worth)
    starts = [search.thinned(start)]
    if sets.rule == "energy_efficiency":  # also from each UE's best subarray, and from the fewest watts
        frugal = _searched(replace(sets, rule="min_power"), worth, everything, trials)
        nearest = np.isin(np.arange(len(everything)), worth[sets.allocation.scheduled].argmax(axis=1))
        others = [sets.solve(nearest), frugal and sets.solve(frugal.active)]
        starts += [search.thinned(each) for each in others if each is not None]
    return search.improved(min(starts, key=lambda each: each.cost), trials)


def _raised(sets: Sets, candidate: Candidate, margin: float) -> Sets | None:
    """With higher floors if a UE lacks its margin, or misses the floor in `score`; None if none does."""
    problem, allocation = sets.problem, sets.allocation_of(candidate)
    assert problem.min_se is not None
    if problem.scheme.method != "monte_carlo":
        return None
    draws = _MORE_DRAWS * problem.realizations, problem.seed, Stream.CHOOSING
    se, error = problem.scheme.sample(problem.network, allocation, problem.coherence_length, *draws)
    short = problem.min_se - np.minimum(se - margin * error, problem.score(allocation))
    if (short[allocation.scheduled] <= 0).all():
        return None
    wanted = sets.terms(candidate.active).se(candidate.power) + short + _HEADROOM * error
    raised = allocation.scheduled & (short + _HEADROOM * error > 0)
    return replace(sets, floors=np.where(raised, wanted, sets.floors))
