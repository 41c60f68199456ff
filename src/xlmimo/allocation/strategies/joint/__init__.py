"""A search over pilots, serving subarrays and powers. docs/joint.md describes it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from xlmimo.allocation import progress
from xlmimo.allocation.aim import for_choice, for_search, has_uplink_rule, merit, with_rule
from xlmimo.allocation.energy import active_subarrays
from xlmimo.allocation.fusion_weights import with_weights
from xlmimo.allocation.loads import last_admitted, meets_threshold
from xlmimo.allocation.power.consumption import check_floor
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.scoring import large_sample
from xlmimo.allocation.strategies import max_min
from xlmimo.allocation.strategies.joint.admission import Admission
from xlmimo.allocation.strategies.joint.judge import Candidate, by_merit
from xlmimo.allocation.strategies.joint.search import Search
from xlmimo.allocation.strategies.joint.thinning import served_from, thin_out
from xlmimo.allocation.strategies.one_pilot import one_pilot
from xlmimo.link.allocation import Allocation

SETS_POWERS_AND_ADMITS = True

_PLANS_FOR_SUM = 4  # pilot lengths on which to try the uplink's rule "sum_se"


def joint(problem: Problem) -> Allocation:
    """The best value of the objective that the search finds, for as many UEs as can meet `min_se`."""
    check_floor(problem)
    with progress.reporting("joint"):
        (chosen,) = joint_allocations(problem, [problem.min_se])
    return with_weights(problem, chosen, "fixed_point")


def joint_allocations(problem: Problem, thresholds: Iterable[float | None]) -> Iterator[Allocation]:
    """The joint strategy's answer to each `min_se`. They share the search for all UEs."""
    search = Search(for_search(problem))
    start = one_pilot(problem) if search.is_large else _by_paper(problem, None)
    if not start.scheduled.any():
        yield from (start for _ in thresholds)
        return
    # The most UEs fit where the minimum SE is highest, whatever the objective.
    fairest = Search(replace(search.problem, objective="min_se"))
    admission = Admission(fairest, start)
    for min_se in thresholds:
        if min_se is None:
            found = admission.everyone if problem.objective == "min_se" else search.optimise(start)
        elif admitted := _admit(admission, fairest, min_se):
            found = _above(replace(search, floor=min_se), admitted)
        else:
            yield problem.allocation(problem.nobody())
            continue
        candidates = [found]
        if problem.objective != "min_se" and not problem.fixed_serving:
            candidates.insert(0, thin_out(replace(search, floor=min_se), found))
        if search.problem is problem:
            yield candidates[0].allocation
        else:
            plans = [candidate.plan for candidate in dict.fromkeys(candidates)]
            yield _for_costly_rule(replace(problem, min_se=min_se), search, start, plans)


def _admit(admission: Admission, search: Search, min_se: float) -> Candidate | None:
    """The search's choice of UEs, or that of Algorithm 2 or 3 if it is larger."""
    admitted = admission.admit(min_se)
    if search.is_large:
        return admitted
    judge, rival = search.judge, _by_paper(search.problem, min_se)
    if rival.scheduled.sum() > (len(admitted.se) if admitted else 0):
        scored = judge(judge.final, rival, steps=0)
        return scored if judge.meets(scored, min_se) else admitted
    return admitted


def _above(search: Search, admitted: Candidate) -> Candidate:
    """The best for the objective among the allocations that keep these UEs above the floor."""
    if search.problem.objective == "min_se":
        return admitted
    start = replace(admitted, merit=search.judge.merit(admitted, search.floor))
    return max(start, search.optimise(admitted.plan), key=by_merit)


def _for_costly_rule(
    problem: Problem, search: Search, start: Allocation, plans: list[Allocation]
) -> Allocation:
    """The search ran another power rule than the problem's, so try that one on a few plans.

    plans: the last has the serving sets at their full size.
    """
    aim, score = for_choice(problem), large_sample(problem)

    def rank(allocation: Allocation) -> tuple[bool, float]:
        progress.step("the power rule")
        return meets_threshold(problem, allocation), merit(aim, score(allocation), None).value

    if not has_uplink_rule(problem, "sum_se"):
        results = [with_rule(problem, plan) for plan in plans]
        # The rule switches subarrays off, but cannot offer their UEs to those that stay on.
        on = active_subarrays(problem.network, results[-1], problem.scheme)
        if not problem.fixed_serving and (regrouped := served_from(problem, plans[-1], on)):
            results.append(with_rule(problem, regrouped))
        return max(results, key=rank)
    if problem.min_se is not None:  # `solve` runs this rule, and admits again after it
        return plans[0]
    # It may silence UEs, which no score at full power foretells.
    plans = [*plans, start, *(guess.plan for guess in search.first_guesses(start)[:_PLANS_FOR_SUM])]
    return max(plans, key=lambda plan: rank(with_rule(problem, plan)))


def _by_paper(problem: Problem, min_se: float | None) -> Allocation:
    return last_admitted(replace(problem, min_se=min_se, power_control=None), max_min.steps)
