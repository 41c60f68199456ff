"""Admit as many UEs as meet a minimum SE: shed UEs until the rest fit, then offer each a place again."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from xlmimo.allocation.capacity import has_room
from xlmimo.allocation.strategies.joint.judge import Candidate, by_merit
from xlmimo.allocation.strategies.joint.pilots import contamination
from xlmimo.allocation.strategies.joint.search import Search
from xlmimo.link.allocation import Allocation, strongest, transmit_power

_NEAR = 0.95  # of the threshold: close enough for a search over pilots to get there


class Admission:
    """Answers any number of thresholds. The order in which UEs are shed does not depend on them.

    search: for the minimum SE. start: any allocation for all UEs.
    """

    def __init__(self, search: Search, start: Allocation) -> None:
        self._search, self._start = search, start
        self._shed: list[Candidate] = []  # with 1, 2, ... UEs shed

    @cached_property
    def everyone(self) -> Candidate:
        """The best allocation for all UEs, with its final score."""
        return self._search.optimise(self._start)

    def admit(self, min_se: float) -> Candidate | None:
        """The largest set found that meets the threshold, with its final score."""
        search, everyone = self._search, self.everyone
        if search.judge.meets(everyone, min_se):
            return everyone
        admitted, remaining, waiting = None, everyone, [_neediest(search, everyone)]
        while len(waiting) < len(everyone.se):
            if len(waiting) > len(self._shed):
                self._shed.append(_refit(search, _without(remaining.plan, waiting[-1])))
            remaining = self._shed[len(waiting) - 1]
            if admitted := _attempt(search, remaining, min_se):
                break
            waiting.append(_neediest(search, remaining))
        for user in reversed(waiting):
            others = admitted.plan if admitted else search.problem.allocation(search.problem.nobody())
            admitted = (
                _attempt(search, search.fit(_with(search, others, user, everyone.plan)), min_se) or admitted
            )
        if admitted is None:
            return None
        improved = search.optimise(admitted.plan)
        return improved if search.judge.meets(improved, min_se) else admitted


def _neediest(search: Search, candidate: Candidate) -> int:
    """Power control evens out the SEs. The need then shows in the share of its limit that a UE uses, and in
    the downlink in its SE without the rule."""
    network, users = search.problem.network, np.flatnonzero(candidate.plan.scheduled)
    effort = transmit_power(network, candidate.plan)[users] / network.power[users]
    se = (
        candidate.se if candidate.allocation.downlink_power is None else search.judge.quick(candidate.plan).se
    )
    return int(users[np.lexsort((se, -effort))[0]])


def _refit(search: Search, plan: Allocation) -> Candidate:
    """Adapt to a lighter load, which may also need fewer pilots."""
    fitted = search.fit(plan)
    if plan.pilot_length == 1 or search.is_large:
        return fitted
    return max(fitted, search.first_guesses(fitted.plan)[0], key=by_merit)


def _attempt(search: Search, candidate: Candidate, min_se: float) -> Candidate | None:
    """An allocation for the same UEs that meets the threshold, spending effort only where there is hope."""
    judge = search.judge
    hopeful = candidate.worst >= min_se or judge.meets(candidate, min_se)
    if hopeful and judge.meets(confirmed := judge.confirm(candidate.plan), min_se):
        return confirmed
    if candidate.worst >= _NEAR * min_se:
        refined = search.refine(candidate)
        if refined is not candidate and judge.meets(confirmed := judge.confirm(refined.plan), min_se):
            return confirmed
    return None


def _without(plan: Allocation, user: int) -> Allocation:
    stays = np.arange(len(plan.pilots)) != user
    return replace(plan, pilots=np.where(stays, plan.pilots, -1), serving=plan.serving & stays[:, None])


def _with(search: Search, plan: Allocation, user: int, everyone: Allocation) -> Allocation:
    """Add a UE, with the subarrays and power that it had in `everyone`, on its least contaminated pilot."""
    network, length = search.problem.network, max(plan.pilot_length, 1)
    pilots, serving = plan.pilots.copy(), plan.serving.copy()
    had, room = everyone.serving[user], has_room(search.problem, serving)
    preference = np.where(room, np.where(had, np.inf, network.gain[user]), -1)
    pilots[user], serving[user] = 0, strongest(preference[None], int(had.sum()))[0] & room
    power = transmit_power(network, plan).copy()
    power[user] = transmit_power(network, everyone)[user]
    trial = replace(
        everyone,
        pilots=pilots,
        serving=serving,
        pilot_length=length,
        power=None if everyone.power is None else power,
    )
    cost = contamination(network, trial)[trial.scheduled[:user].sum()]
    pilots[user] = np.bincount(pilots[trial.scheduled], cost, length).argmin()
    return replace(trial, pilots=pilots)
