"""The minimum ergodic SE of candidate assignments, without evaluating the UEs that cannot be the minimum.

A UE's ergodic SINR is at least what its LoS path would give if no scattered path were estimated. That floor
does not depend on the pilots and is close when LoS dominates, so few UEs need the exact form.
"""

from functools import partial

import numpy as np

from xlmimo.allocation.pilot_groups import GroupValues
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.sequential import first_best
from xlmimo.arrays import ComplexArray, FloatArray, IntArray
from xlmimo.fast import LANES, Batch, inverse_root
from xlmimo.link.rates import block_se
from xlmimo.uplink.closed_forms import ergodic_over_sets

_SAFETY = 1 - 1e-5  # rounding must not lift a floor above the value that it bounds


class ErgodicCriterion:
    """A `Criterion` for the sequential scheduler, whose loads it must see in rising order."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._rank = np.zeros(problem.network.num_users, dtype=np.int64)
        self._rank[problem.order] = np.arange(len(problem.order))
        self._los = (np.sqrt(problem.snr)[:, None, None] * problem.network.los)[problem.order]
        self._sinr = GroupValues(problem, self._exact_sinr)
        # For the loads from `_first` + 1 on: sum of R over the scheduled UEs, and each UE's floor.
        self._scattering = np.zeros((1, *problem.network.covariance.shape[1:]), dtype=complex)
        self._floors = np.zeros((0, 0))
        self._first = self._load = 0

    def __call__(self, candidates: IntArray) -> FloatArray:
        self._load = int((candidates[0] >= 0).sum())
        while self._load > self._first + len(self._floors):
            self._prepare_next_loads()
        self._sinr.known.clear()
        users = self._problem.order[: self._load]
        floors = self._floors[self._load - self._first - 1, : self._load] * _SAFETY
        se = partial(
            block_se, pilot_length=candidates.max(axis=1) + 1, coherence_length=self._problem.coherence_length
        )

        # Any UE's SINR bounds a candidate's minimum from above. Tighten the leader's until it is exact.
        suspect = users[self._load - 1 - floors[::-1].argmin()]
        worst = self._sinr(candidates, np.full(len(candidates), suspect))
        exact = np.zeros(len(candidates), dtype=bool)
        while not exact[best := first_best(se(worst))]:
            exact[best] = True
            rivals = users[(floors < worst[best]) & (users != suspect)]
            if len(rivals):
                sinr = self._sinr(np.tile(candidates[best], (len(rivals), 1)), rivals)
                worst[best] = min(worst[best], sinr.min())
                if first_best(se(worst)) != best:  # its weakest UE may sink the others too
                    weakest = np.full(len(candidates), rivals[sinr.argmin()])
                    worst = np.minimum(worst, self._sinr(candidates, weakest))
        return se(worst)

    def _exact_sinr(self, users: IntArray, root: ComplexArray) -> FloatArray:
        scattering = self._scattering[self._load - self._first - 1]
        over_sets = partial(ergodic_over_sets, self._los[: self._load], scattering)
        rows, subarrays, real = self._rank[users], self._sinr.subarrays[users], self._sinr.real[users]
        if self._problem.operation == "centralized":
            return over_sets(rows, subarrays, real, root)
        rows, root = rows.repeat(real.shape[1]), root.reshape(-1, 1, *root.shape[2:])
        local = over_sets(rows, subarrays.reshape(-1, 1), real.reshape(-1, 1), root)
        return np.asarray(local.reshape(real.shape).sum(axis=1))

    def _prepare_next_loads(self) -> None:
        """The floors of the next few loads at once: each load is one realization of a batch."""
        problem = self._problem
        self._first += len(self._floors)
        added = problem.order[self._first : self._first + LANES]
        count, total = self._first + len(added), self._scattering[-1]
        self._scattering = np.empty((len(added), *total.shape), dtype=complex)
        for load, user in enumerate(added):
            total = np.add(
                total, problem.snr[user] * problem.network.covariance[user], out=self._scattering[load]
            )

        whitened = self._los[:count].swapaxes(0, 1).conj() @ inverse_root(self._scattering)  # conjugated
        for load in range(len(added)):
            whitened[load, :, self._first + load + 1 :] = 0
        batch, serving = Batch.of(whitened.swapaxes(1, 2)), problem.serving[problem.order[:count]]
        centralized = problem.operation == "centralized"
        self._floors = batch.centralized(serving) if centralized else batch.local(serving).sinr.sum(axis=2)
