"""The downlink rules that save energy above an SE floor, by their powers and by switching subarrays off."""

import warnings
from dataclasses import replace

import numpy as np

from xlmimo.allocation.lookup import rule_name
from xlmimo.allocation.power import solvers
from xlmimo.allocation.power.active_sets import MORE_DRAWS, Sets
from xlmimo.allocation.power.closed_form import with_closed_form
from xlmimo.allocation.power.downlink import max_min
from xlmimo.allocation.power.switch_off import Candidate, Search, link_worth
from xlmimo.allocation.problem import Problem
from xlmimo.arrays import FloatArray
from xlmimo.checks import InputError, check_integer, check_number
from xlmimo.link.allocation import Allocation
from xlmimo.streams import Stream

RULES_WITH_A_FLOOR = ("min_power", "energy_efficiency")
NO_MARGIN = "min_se is within sampling error of the highest floor"

_ROUNDING = 1e-6  # the share of the floor that covers the solver's tolerance
_CHECKS = 6
_KEPT_ROOM = 0.8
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
        must meet the floor too. Where the highest floor leaves no room for that, it warns and keeps less.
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
    floors = np.where(allocation.scheduled, problem.min_se * (1 + _ROUNDING), 0.0)
    sets = Sets(with_closed_form(problem), allocation, rule, floors)
    if not allocation.scheduled.any():
        return max_min(problem, allocation)
    found = _checked(sets, trials, margin)
    if found is None and sets.problem.scheme.method == "monte_carlo":
        return _with_less_margin(sets, trials)
    return found or max_min(problem, allocation)


def _with_less_margin(sets: Sets, trials: int) -> Allocation:
    """Most of the margin that max-min powers have. Admission cannot see a miss within the sampling error."""
    problem, scheduled = sets.problem, sets.allocation.scheduled
    room = solvers.max_min(sets.terms(sets.everything)).se - sets.floors.max()
    floors = np.where(scheduled, sets.floors + _KEPT_ROOM * room, 0.0)
    found = _checked(replace(sets, floors=floors), trials, margin=0) if room > 0 else None
    allocation = found or max_min(problem, sets.allocation)
    if (problem.score(allocation) >= sets.floors / (1 + _ROUNDING)).all():
        warnings.warn(
            f"{NO_MARGIN}, so {sets.rule} cannot keep its margin, and a UE may end just below the floor: "
            "lower min_se, or let the rule look at more realizations",
            RuntimeWarning,
            stacklevel=4,
        )
    return allocation


def _checked(sets: Sets, trials: int, margin: float) -> Allocation | None:
    """Search with the margins that all subarrays need, then correct them for the set that was found."""
    worth = link_worth(sets.problem.network, sets.allocation)
    if (best := replace(sets, rule="min_power").solve(sets.everything)) is None:
        return None
    sets = _raised(sets, best, margin) or sets
    if trials and not sets.keeps_all:
        best = _searched(replace(sets, final=False), worth, trials) or best
    for _ in range(_CHECKS):
        if (best := Search(sets.solve, worth).repaired(best)) is None:
            break
        if (stricter := _raised(sets, best, margin)) is None:
            return sets.allocation_of(best)
        sets = stricter
    return None


def _searched(sets: Sets, worth: FloatArray, trials: int) -> Candidate | None:
    if (start := sets.solve(sets.everything)) is None:
        return None
    search = Search(sets.solve, worth)
    starts = [search.thinned(start)]
    if sets.rule == "energy_efficiency":  # also from each UE's best subarray, and from the fewest watts
        frugal = _searched(replace(sets, rule="min_power"), worth, trials)
        nearest = np.isin(np.arange(worth.shape[1]), worth[sets.allocation.scheduled].argmax(axis=1))
        others = [sets.solve(nearest), frugal and sets.solve(frugal.active)]
        starts += [search.thinned(each) for each in others if each is not None]
    return search.improved(min(starts, key=lambda each: each.cost), trials)


def _raised(sets: Sets, candidate: Candidate, margin: float) -> Sets | None:
    """With higher floors if a UE lacks its margin, or misses the floor in `score`; None if none does."""
    problem, allocation = sets.problem, sets.allocation_of(candidate)
    assert problem.min_se is not None
    if problem.scheme.method != "monte_carlo":
        return None
    draws = MORE_DRAWS * problem.realizations, problem.seed, Stream.CHOOSING
    se, error = problem.scheme.sample(problem.network, allocation, problem.coherence_length, *draws)
    short = problem.min_se - np.minimum(se - margin * error, problem.score(allocation))
    if (short[allocation.scheduled] <= 0).all():
        return None
    wanted = sets.terms(candidate.active).se(candidate.power) + short + _HEADROOM * error
    raised = allocation.scheduled & (short + _HEADROOM * error > 0)
    return replace(sets, floors=np.where(raised, wanted, sets.floors))
