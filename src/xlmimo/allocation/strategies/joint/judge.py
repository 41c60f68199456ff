"""Scores the search's plans: the power rule, then the SE, then the merit."""

from dataclasses import dataclass, replace
from functools import cached_property

from xlmimo.allocation import progress
from xlmimo.allocation.aim import Merit, has_uplink_rule, merit, with_rule
from xlmimo.allocation.lookup import rule_name
from xlmimo.allocation.power.closed_form import with_closed_form
from xlmimo.allocation.power.max_min import balance
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.scoring import Scored, Scorer, large_sample, small_sample
from xlmimo.link.allocation import Allocation
from xlmimo.streams import Stream

_MARGIN = 3.0  # standard errors between a UE's sampled SE and the floor
_UNSETTLED = 1.03  # the highest SE over the lowest, after max-min power control


@dataclass(frozen=True, eq=False)
class Candidate(Scored):
    """A scored allocation, and the plan from which a search goes on.

    plan: has the subarrays that the power rule may have switched off, and no downlink powers.
    """

    plan: Allocation
    merit: Merit


def by_merit(candidate: Candidate) -> Merit:
    """The key by which candidates are ranked."""
    return candidate.merit


@dataclass(frozen=True, eq=False)
class Judge:
    """It explores on few realizations and decides on many others.

    floor: in bit/s/Hz, what every UE must get before the objective counts.
    accelerate: whether the uplink's "max_min" extrapolates its steps.
    frugal: decide on `problem.realizations` alone, unless a floor or powers need a larger sample.
    """

    problem: Problem
    floor: float | None
    accelerate: bool
    frugal: bool

    @cached_property
    def quick(self) -> Scorer:
        """Ranks the moves."""
        return self._own_sample if self._rule_may_aim_at_floor else self._on(small_sample(self.problem))

    @cached_property
    def middling(self) -> Scorer:
        """Settles a close call."""
        return self._own_sample if self._rule_may_aim_at_floor else self._on(self._own_sample)

    @cached_property
    def final(self) -> Scorer:
        """The strategy's own criterion: it picks the result and checks a threshold."""
        return self._own_sample if self._rule_may_aim_at_floor else self._deciding_sample

    @cached_property
    def sets_one_power(self) -> bool:
        """Whether the rule changes the pilots' power along with the data's."""
        return any(has_uplink_rule(self.problem, name) for name in ("max_min", "fractional"))

    @property
    def _own_sample(self) -> Scorer:
        """That of `problem.score`."""
        return Scorer(self.problem, self.problem.realizations, Stream.CHOOSING)

    @property
    def _deciding_sample(self) -> Scorer:
        needs_many = self.problem.min_se is not None or self.problem.power_control is not None
        if self.frugal and not needs_many:
            return self._own_sample
        return large_sample(with_closed_form(self.problem))

    def _on(self, sample: Scorer) -> Scorer:
        """A sample of this size. A rule that fits its powers to fading is scored on that very fading, as the
        noise between two small samples would hide every move."""
        if self.problem.power_control is None or self.sets_one_power:
            return sample
        return large_sample(replace(self.problem, realizations=max(1, sample.realizations // 4)))

    @property
    def _rule_may_aim_at_floor(self) -> bool:
        """A user's rule may put every UE right on the floor by `problem.score`, which leaves no margin."""
        own_rule = self.problem.power_control is not None and rule_name(self.problem) is None
        return own_rule and self.problem.min_se is not None

    def merit(self, scored: Scored, floor: float | None) -> Merit:
        """With a margin for the sampling error."""
        return merit(self.problem, scored, floor, 0 if self._rule_may_aim_at_floor else _MARGIN)

    def meets(self, scored: Scored, min_se: float) -> bool:
        """Whether every UE's SE is above the threshold by more than sampling error explains."""
        return self.merit(scored, min_se).headroom == 0

    def __call__(self, score: Scorer, plan: Allocation, steps: int) -> Candidate:
        """The plan after the power rule. The uplink's "max_min" takes `steps` from the plan's powers."""
        progress.step(f"{plan.scheduled.sum()} UEs at a pilot length of {plan.pilot_length}")
        if has_uplink_rule(self.problem, "max_min"):
            return self._candidate(plan, balance(score, score(plan), steps, accelerate=self.accelerate))
        return self._candidate(plan, score(with_rule(score.problem, plan)))

    def confirm(self, plan: Allocation) -> Candidate:
        """The final score, after settling the powers on its larger sample."""
        if not has_uplink_rule(self.problem, "max_min") or self.final.problem.scheme.method == "closed_form":
            progress.step("the final score")
            return self._candidate(plan, self.final(with_rule(self.final.problem, plan)))
        found = self(self.final, plan, steps=4)
        if found.se.max() > _UNSETTLED * found.worst:  # plain steps can swing for ever
            return self._candidate(plan, balance(self.final, found, steps=12))
        return found

    def _candidate(self, plan: Allocation, scored: Scored) -> Candidate:
        plan = replace(scored.allocation, serving=plan.serving, downlink_power=None)
        return Candidate(scored.allocation, scored.se, scored.error, plan, self.merit(scored, self.floor))
