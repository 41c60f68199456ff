"""Pilot assignments: a first guess from the covariances, then single moves by sampled SE."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from xlmimo.allocation import contamination as by_gains
from xlmimo.allocation import progress
from xlmimo.allocation.aim import Merit
from xlmimo.allocation.partitions import partitions
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.scoring import Scored, Scorer
from xlmimo.allocation.strategies import tabu
from xlmimo.arrays import FloatArray, ratio, trace
from xlmimo.channel.network import Network
from xlmimo.link.allocation import Allocation, pilot_power
from xlmimo.link.estimation import gaussian_stand_in, transmit_snr


def contamination(network: Network, allocation: Allocation) -> FloatArray:
    """(U, U) roughly the estimation error that two scheduled UEs cause by sharing a pilot."""
    users = np.flatnonzero(allocation.scheduled)
    snr = transmit_snr(network, pilot_power(network, allocation))[users]
    covariance = gaussian_stand_in(network).covariance  # an unknown LoS phase must be estimated too
    total = np.zeros((len(users), len(users)))
    for subarray in range(network.num_subarrays):
        links = snr[:, None, None] * covariance[users, subarray]
        flat, strength = links.reshape(len(users), -1).view(float), trace(links)
        size = np.sqrt(np.vecdot(flat, flat))
        # The error is near the weaker UE's power, as far as the two overlap in space.
        overlap = ratio(flat @ flat.T, np.outer(size, size))
        total += (
            overlap * np.outer(strength, strength) / (strength[:, None] + strength + network.num_antennas)
        )
    np.fill_diagonal(total, 0)
    return total


def spread_out(network: Network, allocation: Allocation, length: int) -> Allocation:
    """Share `length` pilots so that no UE could lower the summed `contamination` by moving."""
    cost = contamination(network, allocation)
    labels = np.full(len(cost), -1)
    order, moved = np.argsort(-cost.sum(axis=1), kind="stable"), True
    while moved:
        moved = False
        for user in order:
            load = np.bincount(labels + 1, cost[user], length + 1)[1:]
            if labels[user] < 0 or load.min() < load[labels[user]] * (1 - 1e-9):
                labels[user], moved = load.argmin(), True
    pilots = allocation.pilots.copy()
    pilots[allocation.scheduled] = labels
    return replace(allocation, pilots=pilots, pilot_length=length)


def by_tabu_search(problem: Problem, allocation: Allocation) -> Allocation:
    """The pilots that the strategy `tabu` would give these UEs, at this length and on these subarrays."""
    served = replace(problem, serving=allocation.serving, fixed_serving=False)
    harm = by_gains.contamination(served) * allocation.scheduled
    pilots = tabu.assign(served, harm + harm.T, allocation.pilot_length)
    return replace(allocation, pilots=np.where(allocation.scheduled, pilots.clip(0), -1))


def weakest_first(network: Network, allocation: Allocation) -> Allocation:
    """The same groups, with the pilots numbered from the weakest UE on.

    Random numbers are drawn by pilot. So the UEs that set the minimum meet the same ones in every
    assignment, and a small sample can tell assignments apart.
    """
    users = np.flatnonzero(allocation.scheduled)
    users = users[np.argsort((network.power * (network.gain * allocation.serving).sum(axis=1))[users])]
    numbers: dict[int, int] = {}
    pilots = allocation.pilots.copy()
    pilots[users] = [numbers.setdefault(pilot, len(numbers)) for pilot in pilots[users].tolist()]
    return replace(allocation, pilots=pilots)


def every_grouping(allocation: Allocation, most: int | None) -> Iterator[Allocation]:
    """All ways to group the scheduled UEs into at `most` so many pilots. Only for a few UEs."""
    for labels in partitions(int(allocation.scheduled.sum()), most):
        pilots = allocation.pilots.copy()
        pilots[allocation.scheduled] = labels
        yield replace(allocation, pilots=pilots, pilot_length=labels.max() + 1)


def soft_minimum(se: FloatArray, width: float) -> float:
    """A minimum in which the UEs within about `width` of the weakest count as well.

    It rewards moves whose gain the minimum shows only later.
    """
    return -float(np.logaddexp.reduce(-se / width)) if width > 0 else float(se.min())


def move_singly(scorer: Scorer, start: Scored, reward: Callable[[Scored], Merit], trials: int) -> Scored:
    """Try moving single UEs to other pilots, each move once, those that add least `contamination` first.

    A move stays if it raises the reward. The powers are held.
    """
    length, users = start.allocation.pilot_length, np.flatnonzero(start.allocation.scheduled)
    if length == 1:
        return start

    cost = contamination(scorer.problem.network, start.allocation)
    tried = np.eye(length, dtype=bool)[start.allocation.pilots[users]]
    best, reached = start, reward(start)
    for _ in range(min(trials, int((~tried).sum()))):
        member = np.eye(length, dtype=bool)[best.allocation.pilots[users]]
        load = cost @ member
        growth = np.where(tried, np.inf, (1 + load) / (1 + load[member][:, None]))
        row, pilot = np.unravel_index(growth.argmin(), growth.shape)
        tried[row, pilot] = True
        pilots = best.allocation.pilots.copy()
        pilots[users[row]] = pilot
        progress.step(f"moving UEs among {length} pilots")
        moved = scorer(replace(best.allocation, pilots=pilots))
        if (merit := reward(moved)) > reached:
            best, reached = moved, merit
    return best
