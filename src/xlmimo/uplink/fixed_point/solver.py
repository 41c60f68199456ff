"""The iteration itself, for many sets of subarrays at once."""

import warnings
from dataclasses import dataclass

import numpy as np

from xlmimo.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from xlmimo.fast import sets_at_once
from xlmimo.uplink.fixed_point.pairs import PilotPairs
from xlmimo.uplink.fixed_point.resolvents import AntennaDomain, UserDomain

TOLERANCE = 1e-4  # on the change of every log T_kk and log(1 + E_kk) in one iteration
MAX_ITERATIONS = 500
_EXTRAPOLATED = range(2, 150)  # later iterations are plain, in case extrapolation is what keeps them moving
_MEMORY = 4
_USERS_PER_ANTENNA_FOR_GRAM = 1.5


@dataclass(frozen=True, eq=False)
class Solution:
    """t, e: (n, pairs). information: (n,) the equivalent of E{log det(I + H^H H)}, in nats."""

    t: ComplexArray
    e: ComplexArray
    information: FloatArray


@dataclass(frozen=True, eq=False)
class Equations:
    """n fixed-point problems.

    los: (L, M, U), whitened. subarrays: (n, S) each problem's set. present: (n, U) the UEs in it.
    """

    pairs: PilotPairs
    los: ComplexArray
    subarrays: IntArray
    present: BoolArray

    def solve(self, t: ComplexArray, e: ComplexArray) -> Solution:
        """Iterate from (n, pairs) starting values. A RuntimeWarning says so if that does not converge."""
        solution = Solution(t.copy(), e.copy(), np.zeros(len(t)))
        _, antennas, users = self.los.shape
        step = sets_at_once(self.subarrays.shape[1], antennas, users)
        for start in range(0, len(t), step):
            self._iterate(solution, np.arange(start, min(start + step, len(t))))
        return solution

    def _iterate(self, solution: Solution, active: IntArray) -> None:
        """Advance the `active` problems in place, dropping each as it converges."""
        pairs, (_, antennas, users) = self.pairs, self.los.shape
        crowded = users > _USERS_PER_ANTENNA_FOR_GRAM * self.subarrays.shape[1] * antennas
        history = np.zeros((2, len(active), 0, 2 * users))  # the last levels, and the changes that led there
        for iteration in range(MAX_ITERATIONS):
            sets, present = self.subarrays[active], self.present[active]
            kept = present[:, pairs.row] & present[:, pairs.column]
            old_t, old_e = solution.t[active] * kept, solution.e[active] * kept
            resolvent = (AntennaDomain if crowded else UserDomain)(
                pairs, self.los[sets] * present[:, None, None], pairs.to_antennas(old_t, sets)
            )
            e = pairs.to_users(resolvent.w_blocks(old_e), sets) * kept
            t, log_det = resolvent.t_pairs(e)
            solution.information[active] = log_det - np.vecdot(e, old_t).real

            levels = self._levels(t, e, present)
            change = levels - self._levels(old_t, old_e, present)
            moving = ~(np.abs(change).max(axis=1) <= TOLERANCE)
            history = np.concatenate([history, np.stack([levels, change])[:, :, None]], axis=2)[
                :, :, -_MEMORY:
            ]
            if iteration in _EXTRAPOLATED:
                # Scaling rows and columns alike keeps T and E semidefinite.
                scales = np.exp(_anderson_step(history) * moving[:, None] / 2)
                for matrix, scale in zip((t, e), np.split(scales, 2, axis=1), strict=True):
                    matrix *= scale[:, pairs.row] * scale[:, pairs.column]
            solution.t[active], solution.e[active] = t, e
            active, history = active[moving], history[:, moving]
            if len(active) == 0:
                return
        message = (
            f"the fixed point did not converge in {MAX_ITERATIONS} iterations (the last changed it by "
            f"{np.abs(history[1, :, -1]).max():.1e}): check the result with method='monte_carlo'"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=2)

    def _levels(self, t: ComplexArray, e: ComplexArray, present: BoolArray) -> FloatArray:
        """(n, 2 U) log T_kk and log(1 + E_kk)."""
        diagonal = self.pairs.diagonal
        missed = np.where(present, t[:, diagonal].real, 1).clip(1e-30)
        return np.concatenate([np.log(missed), np.log1p(e[:, diagonal].real.clip(0))], axis=1)


def _anderson_step(history: FloatArray) -> FloatArray:
    """(n, 2 U) Anderson's extrapolation of the levels, at most 1 in each.

    With as many UEs as antennas at 80 dB, the plain iteration needs thousands of steps and this about 20.
    """
    level_steps, change_steps = np.diff(history, axis=2)
    normal = change_steps @ change_steps.swapaxes(1, 2)
    normal += (1e-6 * normal + 1e-24) * np.eye(normal.shape[-1])
    mix = np.linalg.solve(normal, change_steps @ history[1, :, -1, :, None])
    step = -(mix * level_steps).sum(axis=1)
    return np.asarray(step / np.abs(step).max(axis=1, keepdims=True).clip(1))
