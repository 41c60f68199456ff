"""SINR floors of the distributed downlink as cones, and what multipliers prove about them.

With amplitudes y >= 0 in units of the root of the budget, UE k reaches 1 / t^2 of its floor if

    rest_k(y) <= t signal_k @ y_k,

where rest_k, the root of its interference and noise, is convex. Each subarray needs sum of y^2 <= 1.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from xlmimo.allocation.terms import LinkTerms
from xlmimo.arrays import BoolArray, FloatArray, IntArray
from xlmimo.memory import check_memory


@dataclass(frozen=True, eq=False)
class Cones:
    """The terms of the U UEs that have a floor, on the A subarrays that can reach them.

    users: (U,) and active: (A,) their indices in the network. budget: (A,) in W.
    usable: (U, S) the slots in use. subarrays: (U, S) their places in `active`.
    signal: (U, S) over the root of the floor. coherent: (U, S, R, U) and variance: (U, S, U), by precoder.
    """

    users: IntArray
    active: IntArray
    budget: FloatArray
    usable: BoolArray
    subarrays: IntArray
    signal: FloatArray
    coherent: FloatArray
    variance: FloatArray

    @classmethod
    def of(cls, terms: LinkTerms, floor: FloatArray) -> "Cones":
        """For (K,) SINR floors. Every UE with a floor above 0 needs a `usable_slots`."""
        users = np.flatnonzero(floor > 0)
        usable = usable_slots(terms)[users]
        slots = np.argsort(~usable, axis=1, kind="stable")[:, : usable.sum(axis=1).max()]
        usable, rows = np.take_along_axis(usable, slots, axis=1), users[:, None]
        check_memory(
            8 * slots.size * (5 * slots.shape[1] + (3 * terms.coherent.shape[1] + 5) * len(users)),
            f"optimal powers for {len(users):,} UEs with up to {slots.shape[1]:,} subarrays each",
            "serve each UE with fewer subarrays",
        )
        active, subarrays = np.unique(terms.subarrays[rows, slots][usable], return_inverse=True)
        places = np.zeros(usable.shape, dtype=np.int64)
        places[usable] = subarrays
        unit = np.sqrt(terms.budget[active])[places] * usable
        signal = terms.signal[rows, slots] * unit / np.sqrt(floor[rows])
        coherent = terms.coherent.transpose(2, 3, 1, 0)[rows, slots].take(users, -1) * unit[..., None, None]
        variance = terms.variance.transpose(1, 2, 0)[rows, slots].take(users, -1) * unit[..., None] ** 2
        return cls(users, active, terms.budget[active], usable, places, signal, coherent, variance)

    def rest(self, y: FloatArray) -> FloatArray:
        """(U,) rest_k at (U, S) amplitudes."""
        spread = (y**2).ravel() @ self.variance.reshape(y.size, -1)
        return np.asarray(np.sqrt((self._gains(y) ** 2).sum(axis=(0, 1)) + spread + 1))

    def slopes(self, y: FloatArray) -> FloatArray:
        """(U, S, U) the gradients of rest_k^2 / 2, with k last."""
        return np.asarray(
            self.variance * y[..., None] + np.einsum("isrk,irk->isk", self.coherent, self._gains(y))
        )

    def harm(self, y: FloatArray, weight: FloatArray) -> FloatArray:
        """(U, S) `slopes` times (U,) weights, at less cost."""
        gains = (self._gains(y) * weight).reshape(len(y), -1, 1)
        return np.asarray(self.variance @ weight * y + (self.coherent.reshape(*y.shape, -1) @ gains)[..., 0])

    def slack(self, y: FloatArray, t: float) -> FloatArray:
        """By how much each constraint holds: the U cones, the A budgets, then y >= 0 in each usable slot."""
        cones = t * (self.signal * y).sum(axis=1) - self.rest(y)
        return np.concatenate([cones, (1 - self.per_subarray(y**2)) / 2, y[self.usable]])

    def _gains(self, y: FloatArray) -> FloatArray:
        return np.asarray(y[:, None] @ self.coherent.reshape(*y.shape, -1)).reshape(len(y), -1, len(y))

    def per_subarray(self, values: FloatArray) -> FloatArray:
        """(U, S) to (A,) sums."""
        return np.bincount(self.subarrays.ravel(), values.ravel(), len(self.active)).astype(float)

    @cached_property
    def incidence(self) -> Any:
        """(A, U S) the same sum as a sparse matrix."""
        from scipy.sparse import csr_array  # slow to import, and few runs need it

        slots = self.subarrays.size
        return csr_array((np.ones(slots), (self.subarrays.ravel(), np.arange(slots))))

    def power(self, y: FloatArray, shape: tuple[int, ...]) -> FloatArray:
        """The network's (K, L) powers in W."""
        table, at = np.zeros(shape), self.subarrays[self.usable]
        table[self.users[self.usable.nonzero()[0]], self.active[at]] = y[self.usable] ** 2 * self.budget[at]
        return table

    def amplitudes(self, power: FloatArray) -> FloatArray:
        """(U, S) from the network's (K, L) powers in W."""
        shares = power[self.users[:, None], self.active[self.subarrays]] / self.budget[self.subarrays]
        return np.asarray(np.sqrt(shares) * self.usable)


def usable_slots(terms: LinkTerms) -> BoolArray:
    """(K, S) the links that add to their UE's signal, from a subarray with a budget."""
    return np.asarray((terms.signal > 0) & (terms.budget[terms.subarrays] > 0))


@dataclass(frozen=True, eq=False)
class Certificate:
    """One linear inequality that all amplitudes within the cones obey: (t gain - harm) @ y >= noise.

    It is the cones' sum, weighted by any multipliers >= 0, with each rest_k replaced by a tangent, which lies
    below it. So what follows from it holds however the multipliers were found.
    """

    cones: Cones
    gain: FloatArray
    harm: FloatArray
    noise: float

    def worth(self, t: float) -> FloatArray:
        """(A,) the most that each subarray can add to the left side within its budget."""
        return np.sqrt(self.cones.per_subarray((t * self.gain - self.harm).clip(0) ** 2))

    def refutes(self, t: float) -> bool:
        """Whether it proves that no powers give every UE 1 / t^2 of its floor."""
        return bool(self.worth(t).sum() < self.noise)

    def least_cost(self, price: FloatArray) -> float:
        """A lower bound on the sum of price y^2 that meets the floors, for (A,) prices above 0."""
        worth = self.worth(1)
        amplitude = np.minimum(worth / (2 * price), 1)
        return np.inf if self.refutes(1) else float(self.noise + (price * amplitude - worth) @ amplitude)
