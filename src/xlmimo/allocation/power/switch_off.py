"""Which subarrays stay on: a local search over sets, each of which is judged by solving for its powers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, combinations, zip_longest

import numpy as np

from xlmimo.allocation.energy import served_links
from xlmimo.arrays import BoolArray, FloatArray, ratio
from xlmimo.channel.network import Network
from xlmimo.link.allocation import Allocation, pilot_power

_STAND_INS = 4  # subarrays that are tried in the place of those that a move switches off
_PAIRED = 6  # so many of the least needed subarrays are also switched off in pairs


@dataclass(frozen=True, eq=False)
class Candidate:
    """The (L,) subarrays that are on, their downlink powers in W, and a cost of which less is better."""

    active: BoolArray
    power: FloatArray
    cost: float


# The best powers for a set, given the best candidate so far. None if there are none that meet the floor.
Solve = Callable[[BoolArray, Candidate | None], Candidate | None]


def link_worth(network: Network, allocation: Allocation) -> FloatArray:
    """(K, L) log(1 + the SINR of its pilot) for each serving link, and 0 elsewhere.

    With few subarrays, contaminated pilots break the floor before the budgets do, so gains alone mislead.
    """
    received = allocation.pilot_length * pilot_power(network, allocation)[:, None] * network.gain
    sharing = (allocation.pilots[:, None] == allocation.pilots) & ~np.eye(network.num_users, dtype=bool)
    return np.asarray(
        np.log1p(received / (sharing @ received + network.noise_power)) * served_links(allocation)
    )


@dataclass(frozen=True, eq=False)
class Search:
    """worth: (K, L) from `link_worth`. It only decides in which order the sets are tried."""

    solve: Solve
    worth: FloatArray

    def thinned(self, best: Candidate) -> Candidate:
        """Switch off a third of the subarrays at a time, and ever fewer once that does not pay."""
        count = int(best.active.sum()) // 3
        while count:
            active = best.active.copy()
            for _ in range(count):
                active[self._least_needed(best, active)[:1]] = False
            better = self._better(active, best)
            best = better or best
            count = min(count, int(best.active.sum()) // 3) if better else count // 2
        return best

    def improved(self, best: Candidate, trials: int) -> Candidate:
        """Switch one off, one on, or exchange one or two for another, until no move pays or `trials` end."""
        tried: set[bytes] = set()
        moves = self._moves(best)
        while len(tried) < trials and (active := next(moves, None)) is not None:
            if active.tobytes() not in tried:
                tried.add(active.tobytes())
                if better := self._better(active, best):
                    best, moves = better, self._moves(better)
        return best

    def repaired(self, wanted: Candidate) -> Candidate | None:
        """A candidate's set solved anew, with ever more subarrays switched back on if it needs them."""
        active, count = wanted.active.copy(), 1
        while (found := self.solve(active, None)) is None and self._spare(active).any():
            for _ in range(count):
                active[self._most_useful(wanted, active)[:1]] = True
            count *= 2
        return found

    def _better(self, active: BoolArray, best: Candidate) -> Candidate | None:
        found = self.solve(active, best)
        return found if found is not None and found.cost < best.cost else None

    def _moves(self, best: Candidate) -> Iterator[BoolArray]:
        """Neighbouring sets. The kinds of move take turns, each with its most promising one first."""
        needless = self._least_needed(best, best.active)
        on = np.flatnonzero(best.active).tolist()
        fewer = [_without(best.active, [subarray]) for subarray in needless]
        yield from fewer[:2]
        pairs = combinations(list(dict.fromkeys([*needless, *on]))[:_PAIRED], 2)
        swaps = self._exchanges(best, [[subarray] for subarray in on])
        merges = self._exchanges(best, [list(pair) for pair in pairs])
        turns = zip_longest(swaps, fewer[2:], merges, self._exchanges(best, [[]]))
        yield from (active for active in chain.from_iterable(turns) if active is not None)

    def _exchanges(self, best: Candidate, removals: list[list[int]]) -> list[BoolArray]:
        """The sets in which one spare subarray stands in for each of these lists."""
        spare, found = np.flatnonzero(self._spare(best.active)), []
        for removed in removals:
            rest = _without(best.active, removed)
            need = self._need(best, (self.worth @ rest)[:, None] + self.worth[:, spare])
            for place in _ascending(need)[:_STAND_INS]:
                found.append((need[place], rest | (np.arange(len(rest)) == spare[place])))
        return [active for _, active in sorted(found, key=lambda each: each[0])]

    def _least_needed(self, best: Candidate, active: BoolArray) -> list[int]:
        """The active subarrays that are nobody's last."""
        on = np.flatnonzero(active)
        need = self._need(best, self.worth[:, on] @ (1 - np.eye(len(on))))
        return list(on[_ascending(need)])

    def _most_useful(self, best: Candidate, active: BoolArray) -> list[int]:
        spare = np.flatnonzero(self._spare(active))
        need = self._need(best, (self.worth @ active)[:, None] + self.worth[:, spare])
        return list(spare[np.argsort(need, kind="stable")])

    def _spare(self, active: BoolArray) -> BoolArray:
        return np.asarray(self.worth.any(axis=0) & ~active)

    def _need(self, best: Candidate, worths: FloatArray) -> FloatArray:
        """(N,) how hard the floor is with these (K, N) sums of worth. UEs with more power count more."""
        amplitude = np.sqrt(best.power.reshape(len(worths), -1).sum(axis=1))
        need = amplitude @ ratio((self.worth @ best.active)[:, None], worths)
        return np.where((worths[amplitude > 0] == 0).any(axis=0), np.inf, need)


def _ascending(need: FloatArray) -> list[int]:
    return [place for place in np.argsort(need, kind="stable").tolist() if need[place] < np.inf]


def _without(active: BoolArray, subarrays: list[int]) -> BoolArray:
    rest = active.copy()
    rest[subarrays] = False
    return rest
