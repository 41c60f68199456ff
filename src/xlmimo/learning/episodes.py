"""What an agent sees of one problem, and what its action does there."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlmimo.allocation.problem import Problem
from xlmimo.allocation.terms import Terms, UserTerms
from xlmimo.allocation.validation import with_data_power
from xlmimo.arrays import FloatArray, ratio
from xlmimo.checks import InputError, check_array
from xlmimo.learning.table import Arrays
from xlmimo.link.allocation import Allocation

Policy = Callable[[Arrays], Any]  # from an observation to an action

SNR_RANGE_DB = (-100.0, 200.0)
MOST_SE = 100.0  # bit/s/Hz; Gymnasium asks for finite bounds


class Episode:
    """A problem with its pilots and serving sets held. allocation, power and se: after the last action."""

    def __init__(self, problem: Problem, plan: Allocation) -> None:
        self.problem, self.allocation, self.terms = problem, plan, problem.power_terms(plan)
        self.power, self.se = np.zeros(self.terms.shape), np.zeros(problem.network.num_users)
        self.steps = 0

    def observe(self) -> Arrays:
        """snr_db: (K, L) per antenna, at full UE power. serving: (K, L). same_pilot: (K, K). se: (K,)."""
        plan, snr = self.allocation, self.problem.snr[:, None] * self.problem.network.gain
        with np.errstate(divide="ignore"):
            snr_db = (10 * np.log10(snr)).clip(*SNR_RANGE_DB)
        return {
            "snr_db": snr_db.astype(np.float32),
            "serving": (plan.serving & plan.scheduled[:, None]).astype(np.int8),
            "same_pilot": ((plan.pilots[:, None] == plan.pilots) & plan.scheduled).astype(np.int8),
            "se": self.se.clip(0, MOST_SE).astype(np.float32),
        }

    def act(self, action: ArrayLike) -> float:
        """Send these shares of the largest powers, scaled down to the budgets. Returns the objective."""
        shares = check_array("action", action, float)
        if shares.shape != self.terms.shape:
            raise InputError(f"action has shape {shares.shape}: expected {self.terms.shape}")
        self.power = power = self.terms.project(shares.clip(0, 1) * _largest_power(self.terms))
        self.allocation = with_data_power(self.problem, self.allocation, power)
        self.se = self.terms.se(power) if self.terms.exact else self.problem.score(self.allocation)
        self.steps += 1
        return self.problem.value(self.allocation, self.se)


def follow(policy: Policy, steps: int, problem: Problem, allocation: Allocation) -> Allocation:
    """The allocation after a policy's last action in one episode."""
    episode = Episode(problem, allocation)
    while episode.steps < steps:
        episode.act(policy(episode.observe()))
    return episode.allocation


def _largest_power(terms: Terms) -> FloatArray:
    """In W, what the budgets allow each UE or link if it alone is served."""
    if not isinstance(terms, UserTerms):
        return np.asarray(terms.budget)
    return ratio(np.ones(1), ratio(terms.shares, terms.budget[:, None]).max(axis=0))
