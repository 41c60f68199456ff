"""The pilot length of a baseline that does not choose one itself."""

import math
from collections.abc import Callable
from functools import cache

from xlmimo.allocation.aim import Merit, for_choice, for_search, has_uplink_rule, merit, with_rule
from xlmimo.allocation.power.max_min import balance
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.scoring import Scorer, small_sample
from xlmimo.checks import InputError, check_integer
from xlmimo.link.allocation import Allocation
from xlmimo.streams import Stream

RULES = ("best", "half", "users")

_FEW_LENGTHS = 10  # up to this many are all tried
_CLOSE = 1.25  # lengths within this factor differ by little more than their luck


def with_pilot_length(
    problem: Problem, assign: Callable[[int], Allocation], pilot_length: int | str, load: int | None = None
) -> Allocation:
    """`assign(tau_p)` for `load` UEs, by default all that can be heard.

    pilot_length: tau_p itself, or a rule: the "best" for the problem's objective, "half" the UEs rounded up,
        or as many as there are "users". A rule keeps to `problem.pilot_length`.
    """
    load = len(problem.order) if load is None else load
    rule = check_pilot_length("pilot_length", pilot_length)
    budget = problem.pilot_length
    if isinstance(rule, int) and budget is not None and rule > budget:
        raise InputError(f"a pilot length of {rule} is above the budget for all, pilot_length={budget}")
    if not load:
        return problem.allocation(problem.nobody())
    if rule == "best":
        return _best(problem, cache(assign), load)
    length = rule if isinstance(rule, int) else load if rule == "users" else math.ceil(load / 2)
    return assign(min(length, budget or length))


def longest_pilot(problem: Problem) -> int:
    """The longest that keeps to the budget and leaves a symbol for data, but at least 1."""
    return max(1, min(problem.coherence_length - 1, problem.pilot_length or problem.coherence_length))


def check_pilot_length(name: str, value: object) -> int | str:
    """A number of symbols, or one of `RULES`."""
    if not isinstance(value, str):
        return check_integer(name, value)
    if value not in RULES:
        raise InputError(f"{name}={value!r}: must be a whole number, or one of {', '.join(RULES)}")
    return value


def best_length(merit: Callable[[int], Merit], load: int, longest: int) -> int:
    """The length of the highest merit among those tried: all of a few, else doublings, then bisections."""
    if longest <= _FEW_LENGTHS:
        return max(range(1, longest + 1), key=merit)
    tried = [1]
    # More pilots than UEs can pay too, as they gather more energy.
    while tried[-1] < longest and (tried[-1] < load or max(tried, key=merit) == tried[-1]):
        tried.append(min(2 * tried[-1], longest))
    while True:
        best = max(tried, key=merit)
        beside = tried[max(0, tried.index(best) - 1) :][: 2 if best == 1 else 3]
        between = {round(math.sqrt(best * n)) for n in beside if max(n / best, best / n) > _CLOSE}
        if between <= set(tried):
            return best
        tried = sorted({*tried, *between})


def _best(problem: Problem, assign: Callable[[int], Allocation], load: int) -> Allocation:
    aim, merits = for_search(for_choice(problem)), dict[int, Merit]()

    def merit_of(length: int) -> Merit:
        if length not in merits:
            to_beat = max((each.value for each in merits.values()), default=0)
            merits[length] = _merit(aim, assign(length), to_beat)
        return merits[length]

    return assign(best_length(merit_of, load, longest_pilot(problem)))


def _merit(problem: Problem, plan: Allocation, to_beat: float) -> Merit:
    if has_uplink_rule(problem, "max_min"):  # a cheaper version of the rule
        rough, hopeless = small_sample(problem), to_beat if problem.objective == "min_se" else 0
        scored = balance(rough, rough(plan), steps=6, to_beat=hopeless)
    else:
        scored = Scorer(problem, problem.realizations, Stream.CHOOSING)(with_rule(problem, plan))
    return merit(problem, scored, problem.min_se)
