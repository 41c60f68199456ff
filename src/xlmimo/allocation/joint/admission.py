"""Admit as many UEs as meet a minimum SE: shed UEs until the rest fit, then offer each a place again."""

from dataclasses import replace

import numpy as np

from xlmimo.allocation.joint.judge import Scored
from xlmimo.allocation.joint.pilots import contamination
from xlmimo.allocation.joint.search import Search
from xlmimo.uplink.allocation import Allocation, transmit_power

_MARGIN = 3.0  # standard errors between a UE's sampled SE and the threshold
_NEAR = 0.95  # of the threshold: close enough for a search over pilots to get there


def meets(scored: Scored, min_se: float) -> bool:
    """Whether every UE's SE is above the threshold by more than sampling error explains."""
    return bool((np.maximum(scored.se - _MARGIN * scored.error, 0) >= min_se).all())


def admit(search: Search, everyone: Scored, min_se: float) -> Allocation:
    """The largest set found that `meets` the threshold, from the referee's best for all UEs."""
    if meets(everyone, min_se):
        return everyone.allocation
    admitted, waiting = _shed(search, everyone, min_se)
    for user in reversed(waiting):
        newcomer = _with(search, admitted, user, everyone.allocation)
        if larger := _attempt(search, search.fit(newcomer), min_se):
            admitted = larger.allocation
    if not admitted.scheduled.any():
        return admitted
    improved = search.optimise(admitted)
    return improved.allocation if meets(improved, min_se) else admitted


def _shed(search: Search, current: Scored, min_se: float) -> tuple[Allocation, list[int]]:
    """Drop the neediest UE until the others fit; also return the dropped ones in order."""
    waiting: list[int] = []
    while True:
        allocation, network = current.allocation, search.problem.network
        users = np.flatnonzero(allocation.scheduled)
        # Power control evens out the SEs; the need then shows in the share of its limit that a UE uses.
        effort = transmit_power(network, allocation)[users] / network.power[users]
        waiting.append(int(users[np.lexsort((current.se, -effort))[0]]))
        if len(users) == 1:
            return search.problem.allocation(search.problem.nobody()), waiting
        current = search.fit(_without(allocation, waiting[-1]))
        if current.allocation.pilot_length > 1:  # a lighter load may need fewer pilots
            guess = search.first_guesses(current.allocation)[0]
            current = guess if guess.worst > current.worst else current
        if fitting := _attempt(search, current, min_se):
            return fitting.allocation, waiting


def _attempt(search: Search, scouted: Scored, min_se: float) -> Scored | None:
    """An allocation for the same UEs that meets the threshold, spending effort only where there is hope."""
    if scouted.worst >= min_se and meets(confirmed := search.confirm(scouted.allocation), min_se):
        return confirmed
    if scouted.worst >= _NEAR * min_se and meets(optimised := search.optimise(scouted.allocation), min_se):
        return optimised
    return None


def _without(allocation: Allocation, user: int) -> Allocation:
    stays = np.arange(len(allocation.pilots)) != user
    pilots = np.where(stays, allocation.pilots, -1)
    return replace(allocation, pilots=pilots, serving=allocation.serving & stays[:, None])


def _with(search: Search, allocation: Allocation, user: int, everyone: Allocation) -> Allocation:
    """Add a UE, with the subarrays and power that it had in `everyone`, on its least contaminated pilot."""
    network, length = search.problem.network, max(allocation.pilot_length, 1)
    pilots, serving = allocation.pilots.copy(), allocation.serving.copy()
    pilots[user], serving[user] = 0, everyone.serving[user]
    power = transmit_power(network, allocation).copy()
    power[user] = transmit_power(network, everyone)[user]
    trial = Allocation(pilots, serving, length, power if search.power_control else None)
    cost = contamination(network, trial)[trial.scheduled[:user].sum()]
    pilots[user] = np.bincount(pilots[trial.scheduled], cost, length).argmin()
    return replace(trial, pilots=pilots)
