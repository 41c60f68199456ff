"""The distributed downlink's power problems in cvxpy with Clarabel: a baseline, and a check on our solver."""

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from xlmimo.allocation.terms import LinkTerms
from xlmimo.arrays import FloatArray


class ConeProgram:
    """One variable per serving link, and no entry in a cone that is always 0. It is compiled once.

    Where a UE's variance is the same for all of a subarray's precoders, as with R = beta I, one amplitude per
    subarray stands for them all, which shrinks the cones.
    """

    def __init__(self, terms: LinkTerms) -> None:
        self.terms, self.solver_seconds = terms, 0.0
        used = terms.subarrays >= 0
        owner, at = used.nonzero()[0], terms.subarrays[used]
        self.unit = unit = np.sqrt(terms.budget[at])
        self.y = y = cp.Variable(len(at), nonneg=True)
        self.noise, self.t = cp.Variable(1), cp.Parameter(nonneg=True)
        load = cp.Variable(len(terms.budget))
        self.constraints = [load <= 1, *(cp.SOC(load[place], y[at == place]) for place in np.unique(at))]
        _, first, subarray = np.unique(at, return_index=True, return_inverse=True)
        for user in np.flatnonzero(terms.signal.any(axis=1)):
            deviation = np.sqrt(terms.variance[user][used]) * unit
            alike = np.allclose(deviation, deviation[first][subarray], rtol=1e-9, atol=0)
            rest = [cp.multiply(deviation[first], load[at[first]]) if alike else cp.multiply(deviation, y)]
            for part in terms.coherent[user]:
                rows = csr_array((part[used] * unit, (owner, np.arange(len(at)))))
                rows.eliminate_zeros()
                rest += [rows[np.diff(rows.indptr) > 0] @ y] if rows.nnz else []
            signal = (terms.signal[used] * unit)[owner == user] @ y[owner == user]
            self.constraints.append(cp.SOC(self.t * signal, cp.hstack([*rest, self.noise])))

    def max_min(self, tolerance: float) -> tuple[FloatArray, float]:
        """Powers, and an upper bound on the SINR within `tolerance` of theirs, by bisection.

        Each step finds the most noise that an SINR tolerates, so it is always feasible.
        """
        terms, served = self.terms, self.terms.signal.any(axis=1)
        problem = cp.Problem(cp.Maximize(self.noise), [*self.constraints, self.noise <= 2])
        best = terms.project(terms.serving * terms.budget)
        own = np.einsum("kks->ks", terms.variance) + 1 / terms.budget.sum()  # alone, by Cauchy-Schwarz
        low, high = terms.sinr(best)[served].min(), (terms.signal**2 / own).sum(axis=1)[served].min()
        while high > low * (1 + tolerance):
            middle = np.sqrt(low * high)
            power = self._solve(problem, middle)
            if (reached := terms.sinr(power)[served].min()) > low:  # an answer is often better than asked
                best, low = power, reached
            low, high = (max(low, middle), high) if problem.value >= 1 else (low, middle)
        return best, high

    def least_power(self, sinr: float, weights: FloatArray) -> float:
        """The least weighted sum of the powers that gives every served UE this SINR."""
        price = np.sqrt(weights[self.terms.subarrays[self.terms.subarrays >= 0]]) * self.unit
        cost = cp.Minimize(cp.norm(cp.multiply(price, self.y)))
        problem = cp.Problem(cost, [*self.constraints, self.noise == 1])
        return float(weights @ self.terms.radiated(self._solve(problem, sinr)))

    def _solve(self, problem: cp.Problem, sinr: float) -> FloatArray:
        self.t.value = sinr**-0.5
        problem.solve(cp.CLARABEL)
        self.solver_seconds += problem.solver_stats.solve_time
        power = np.zeros(self.terms.shape)
        power[self.terms.serving] = (self.y.value * self.unit) ** 2
        return np.asarray(self.terms.project(power))
