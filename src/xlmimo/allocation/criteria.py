"""What the sequential scheduler and the exhaustive search maximise.

Under impairments each criterion sees Gaussian channels and distortion with the true first two moments.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from xlmimo.allocation.ergodic_criterion import ErgodicCriterion
from xlmimo.allocation.pilot_groups import GroupValues
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.sequential import Criterion
from xlmimo.arrays import BoolArray, ComplexArray, FloatArray, IntArray, energy, ratio, trace
from xlmimo.link.estimation import Estimates, estimate, gaussian_stand_in, nmse, with_ue_distortion
from xlmimo.link.rates import block_se
from xlmimo.streams import Stream
from xlmimo.uplink.predictions import predicted_sinr

# The lowest SINR under (K,) pilots. It does not depend on tau_c, so one of these serves every tau_c.
WorstSinr = Callable[[IntArray], float]


def min_se_criterion(worst_sinr: WorstSinr, coherence_length: int) -> Criterion:
    """The minimum SE in bit/s/Hz that an SINR model predicts."""

    def score(pilots: IntArray) -> float:
        length = int(pilots.max()) + 1
        return (
            float(block_se(worst_sinr(pilots), length, coherence_length))
            if length < coherence_length
            else 0.0
        )

    return lambda candidates: np.array([score(pilots) for pilots in candidates])


def numerical_criterion(problem: Problem) -> Criterion:
    """Max-Min SE (Num): the minimum SE by the SINR averaged over realizations that no scoring ever uses."""

    def mean_sinr(estimates: Estimates, serving: BoolArray, operation: str) -> FloatArray:
        fading = estimates.batches(problem.realizations, problem.seed, Stream.CHOOSING)
        sinr = (with_ue_distortion(batch.sinr(serving, operation), estimates.ue_quality) for batch in fading)
        return np.asarray(sum(each.sum(axis=0) for each in sinr) / problem.realizations)

    return min_se_criterion(_worst(problem, mean_sinr), problem.coherence_length)


def worst_predicted_sinr(problem: Problem, method: str) -> WorstSinr:
    """A deterministic model: "ergodic", "asymptotic" or "fixed_point"."""
    return _worst(problem, partial(predicted_sinr, method=method))


def analytical_criterion(problem: Problem, form_at: Callable[[int], str]) -> Criterion:
    """Algorithms 2 and 3: the minimum SE (eq:g^) by the form that `form_at` names for the load."""
    forms: dict[str, Criterion] = {
        method: min_se_criterion(worst_predicted_sinr(problem, method), problem.coherence_length)
        for method in ("ergodic", "asymptotic", "fixed_point")
    }
    if not _is_distorted(problem):
        forms["ergodic"] = ErgodicCriterion(_gaussian(problem))
    return lambda candidates: forms[form_at(int((candidates[0] >= 0).sum()))](candidates)


def nmse_criterion(problem: Problem) -> Criterion:
    """Algorithm 1: minus the largest NMSE over the serving subarrays (eq:hk_est:NMSE)."""
    if _is_distorted(problem):

        def largest(pilots: IntArray) -> float:
            return float(nmse(problem.network, problem.allocation(pilots))[pilots >= 0].max())

        return lambda candidates: -np.array([largest(pilots) for pilots in candidates])
    return _nmse_by_groups(_gaussian(problem))


def _nmse_by_groups(problem: Problem) -> Criterion:
    network = problem.network
    scattered = (trace(network.covariance) * problem.serving).sum(axis=1)
    total = (network.gain * problem.serving).sum(axis=1) * network.num_antennas

    def own_nmse(users: IntArray, root: ComplexArray) -> FloatArray:
        learnt = (energy(root, 2) * values.real[users]).sum(axis=1) / problem.snr[users]
        return ratio(scattered[users] - learnt, total[users]).clip(0)

    values = GroupValues(problem, own_nmse)

    def criterion(candidates: IntArray) -> FloatArray:
        rows, users = np.nonzero(candidates >= 0)
        return np.asarray(-values(candidates[rows], users).reshape(len(candidates), -1).max(axis=1))

    return criterion


def _is_distorted(problem: Problem) -> bool:
    """Distortion falls on every pilot, so no shortcut may look at one pilot's UEs alone."""
    return bool(problem.network.impairments.ue_evm or problem.network.impairments.subarray_evm)


def _gaussian(problem: Problem) -> Problem:
    return replace(problem, network=gaussian_stand_in(problem.network))


def _worst(problem: Problem, model: Callable[[Estimates, BoolArray, str], FloatArray]) -> WorstSinr:
    known: dict[bytes, float] = {}

    def worst_sinr(pilots: IntArray) -> float:
        if (key := pilots.tobytes()) not in known:
            estimates = estimate(problem.network, problem.allocation(pilots))
            known[key] = model(estimates, problem.serving[estimates.users], problem.operation).min()
        return known[key]

    return worst_sinr
