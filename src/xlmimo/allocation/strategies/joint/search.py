"""The search for a given set of UEs: pilot length, then pilots, subarrays and powers in turns."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

from xlmimo.allocation.aim import Merit
from xlmimo.allocation.lookup import rule_name
from xlmimo.allocation.pilot_length import best_length, longest_pilot
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.scoring import Scored
from xlmimo.allocation.strategies.joint.judge import Candidate, Judge, by_merit
from xlmimo.allocation.strategies.joint.pilots import (
    by_tabu_search,
    every_grouping,
    move_singly,
    soft_minimum,
    spread_out,
    weakest_first,
)
from xlmimo.allocation.strategies.joint.subarrays import reselect
from xlmimo.arrays import BoolArray
from xlmimo.channel.impairments import IDEAL
from xlmimo.link.allocation import Allocation

_CONTENDER = 0.07  # below the best first guess, relative: pilot moves seldom gain more
_TRIALS = 40  # pilot moves per round
_ROUNDS = 2
_FINALISTS = 6
_FEW_USERS = 6  # their 203 groupings cost about as much as the pilot moves
_MANY_LINKS = 512  # with more, choosing subarrays costs most of the time and gains little
_FULL_EFFORT_USERS = 40  # in a large network with more, each move costs more and changes less
_MOVERS = 8  # the weakest UEs of a large network, which alone exchange subarrays


@dataclass(frozen=True, eq=False)
class Search:
    """The steps of the search.

    floor: in bit/s/Hz, what every UE must get before the objective counts.
    usable: (L,) the subarrays that a UE may change to; by default all.
    """

    problem: Problem
    floor: float | None = None
    usable: BoolArray | None = None

    @cached_property
    def judge(self) -> Judge:
        """Scores every plan."""
        # Plain steps keep the allocations that earlier versions gave for the same seed.
        return Judge(self.problem, self.floor, accelerate=self._scores_are_costly, frugal=self.is_large)

    @cached_property
    def is_large(self) -> bool:
        """Whether to try only some pilot lengths, and to choose the subarrays only once."""
        return int(self.problem.serving.sum()) > _MANY_LINKS

    @property
    def _is_the_papers_task(self) -> bool:
        """Whether the aim is the minimum SE of the uplink."""
        return (self.problem.scheme.direction, self.problem.objective) == ("uplink", "min_se")

    @cached_property
    def _papers_receiver(self) -> bool:
        """Whether `reselect` ranks subarrays by this very receiver, impairments aside."""
        scheme, ideal = self.problem.scheme, replace(self.problem.network, impairments=IDEAL)
        return scheme.is_the_papers(ideal) and scheme.weights in (None, "sinr")

    @property
    def _scores_are_costly(self) -> bool:
        return self.is_large or bool(self.problem.network.impairments) or not self._papers_receiver

    def optimise(self, start: Allocation) -> Candidate:
        """The best allocation found for the UEs of `start`; on a small network, no worse than that."""
        judge = self.judge
        found = [self.refine(guess) for guess in self._contenders(self.first_guesses(start))]
        if start.scheduled.sum() <= _FEW_USERS:
            found.append(self._best_grouping(max(found, key=by_merit).plan))
        polished = (max(each, self.fit(each.plan, thorough=True), key=by_merit) for each in found)
        best = max((judge.confirm(each.plan) for each in polished), key=by_merit)
        if self.is_large or best.merit > judge(judge.final, start, steps=0).merit:
            return best
        return judge.confirm(start)

    def first_guesses(self, start: Allocation) -> list[Candidate]:
        """One fitted allocation for each pilot length that is worth a try, best first."""
        load, longest = int(start.scheduled.sum()), longest_pilot(self.problem)
        network = self.problem.network
        guesses: dict[int, Candidate] = {}

        def fitted(guess: Allocation) -> Candidate:
            return self.fit(weakest_first(network, guess) if self._scores_are_costly else guess)

        def merit(length: int) -> Merit:
            if length not in guesses:
                nearest = min(guesses, key=lambda other: abs(other - length), default=None)
                previous = start if nearest is None else guesses[nearest].plan
                guesses[length] = fitted(spread_out(network, previous, length))
            return guesses[length].merit

        others = []
        if self.is_large or not self._is_the_papers_task:
            best = guesses[best_length(merit, load, longest)].plan
            if 1 < best.pilot_length < load:
                others.append(fitted(by_tabu_search(self.problem, best)))
        else:
            for length in range(1, min(load, longest) + 1):
                if length >= max(range(1, length + 1), key=merit) + 2:
                    break
        return sorted([*guesses.values(), *others], key=by_merit, reverse=True)

    def fit(self, plan: Allocation, *, thorough: bool = False) -> Candidate:
        """Adapt subarrays and powers to the pilots."""
        score = partial(self.judge, self.judge.quick, steps=3 if self.is_large else 8)
        if self.problem.fixed_serving or (self.is_large and not thorough):
            return score(plan)
        if self.judge.sets_one_power and plan.power is None:
            plan = score(plan, steps=4).plan
        movers = self._effort(_MOVERS) if self.is_large else len(plan.pilots)
        fitted = score(reselect(self.judge.quick, plan, self.usable, movers, thorough=thorough))
        if self._papers_receiver and self._is_the_papers_task:
            return fitted
        # The subarrays were chosen for each UE's MMSE rate, which may not suit this receiver or objective.
        return max(fitted, score(plan), key=by_merit)

    def refine(self, guess: Candidate) -> Candidate:
        """Single pilot moves in turns with `fit`, at the guess's pilot length."""
        best = current = guess
        for _ in range(1 if self._scores_are_costly else _ROUNDS):
            moved = move_singly(self.judge.quick, current, self._reward(current), self._effort(_TRIALS))
            if moved is current and guess.plan.pilot_length > 1:
                break
            current = self.fit(replace(current.plan, pilots=moved.allocation.pilots))
            best = max(best, current, key=by_merit)
        return best

    def _reward(self, start: Scored) -> Callable[[Scored], Merit]:
        """What a pilot move must raise, at the powers of `start`."""
        if self.problem.objective != "min_se":
            return partial(self.judge.merit, floor=self.floor)
        # Max-min power control trades any UE's surplus for the weakest's gain, so there every UE counts.
        softness = 0.2 if rule_name(self.problem) in ("max_min", "max_min_data") else 0.02
        return lambda scored: Merit(0, soft_minimum(scored.se, softness * start.worst))

    def _effort(self, full: int) -> int:
        """How many moves to make, of the `full` number."""
        share = (_FULL_EFFORT_USERS / len(self.problem.order)) ** 3 if self.is_large else 1
        return min(full, math.ceil(full * share))

    def _contenders(self, guesses: list[Candidate]) -> list[Candidate]:
        """The guesses to refine. Where that is costly, only the one that a larger sample prefers."""
        headroom, value = guesses[0].merit
        close = [guess for guess in guesses[:2] if guess.merit >= (headroom, value - _CONTENDER * abs(value))]
        if len(close) == 1 or not self._scores_are_costly:
            return close
        return [max(close, key=lambda guess: self.judge(self.judge.middling, guess.plan, steps=2).merit)]

    def _best_grouping(self, plan: Allocation) -> Candidate:
        """The final score picks among the quick one's favourites, often too close for its small sample."""
        judge = self.judge
        groupings = map(judge.quick, every_grouping(plan, self.problem.pilot_length))
        finalists = heapq.nlargest(_FINALISTS, groupings, key=partial(judge.merit, floor=self.floor))
        best = max(finalists, key=lambda each: judge(judge.final, each.allocation, steps=0).merit)
        return judge(judge.quick, best.allocation, steps=0)
