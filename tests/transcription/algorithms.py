"""Algorithms 1 to 3, Max-Min SE (Num), exhaustive search and the greedy benchmark. Pilots count from 0."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from transcription.detection import Realization, fusion_weights, g
from transcription.system import System, link_gain
from transcription.theorems import asymptotic, ergodic


@dataclass
class Outcome:
    """`history` has the pilots and the criterion's value after each accepted UE."""

    pilots: list
    pilot_length: int = 0
    weights: dict = field(default_factory=dict)
    history: list = field(default_factory=list)


def _grow(network, evaluate, threshold):
    """The loop of all three algorithms. `evaluate` gives a score to maximise, and weights."""
    K, L, _ = network.los.shape
    beta = [sum(link_gain(network, k, sa) for sa in range(L)) / L for k in range(K)]
    outcome = Outcome([-1] * K)
    while -1 in outcome.pilots:
        k = max((i for i in range(K) if outcome.pilots[i] < 0), key=lambda i: beta[i])
        trials = []
        for t in range(outcome.pilot_length + 1):
            pilots, tau = list(outcome.pilots), max(outcome.pilot_length, t + 1)
            pilots[k] = t
            trials.append((*evaluate(System(network, pilots, tau)), pilots, tau))
        score, weights, pilots, tau = max(trials, key=lambda trial: trial[0])  # the first of equals
        if score < threshold:
            break
        outcome = Outcome(pilots, tau, weights, [*outcome.history, (pilots, score)])
    return outcome


def algorithm_1(network, D, max_nmse=math.inf):
    """D[k] lists UE k's subarrays. The scores are minus gamma_max."""
    return _grow(network, lambda s: (-max(s.nmse(i, D[i]) for i in s.users), {}), -max_nmse)


def algorithm_2(network, D, tau_c, u_switch, min_se=0):
    def evaluate(s):
        form = ergodic if len(s.users) > u_switch else asymptotic
        return min(g(form(s, i, D[i]), s.tau_p, tau_c) for i in s.users), {}

    return _grow(network, evaluate, min_se)


def algorithm_3(network, D, tau_c, u_switch, min_se=0):
    def evaluate(s):
        form = ergodic if len(s.users) > u_switch else asymptotic
        local = {i: {sa: form(s, i, [sa]) for sa in D[i]} for i in s.users}
        mu = {i: fusion_weights(local[i], D[i]) for i in s.users}
        return min(g(sum(local[i].values()), s.tau_p, tau_c) for i in s.users), mu

    return _grow(network, evaluate, min_se)


def numerical_min_se(s, D, operation, tau_c, whites):
    """The lowest g(mean SINR) over the realizations in `whites`."""
    blocks = [Realization(s, white) for white in whites]
    mean = [np.mean([getattr(block, operation)(i, D[i]) for block in blocks]) for i in s.users]
    return g(min(mean), s.tau_p, tau_c)


def numerical(network, D, operation, tau_c, whites, min_se=0):
    return _grow(network, lambda s: (numerical_min_se(s, D, operation, tau_c, whites), {}), min_se)


def groupings(count):
    """Every way to split UEs over pilots, found by relabelling every labelled assignment by first use."""
    found = set()
    for labels in itertools.product(range(count), repeat=count):
        first_use = list(dict.fromkeys(labels))
        found.add(tuple(first_use.index(label) for label in labels))
    return sorted(found)


def greedy(network, tau_p):
    """Pilots and the (K, L) serving mask. As in the book's code, UEs come in index order and each keeps its
    strongest subarray. Gains count with their UE's power."""
    K, L, M = network.los.shape
    beta = [[network.power[k] * link_gain(network, k, sa) for sa in range(L)] for k in range(K)]
    nlos = [[network.power[k] * np.trace(R).real / M for R in network.covariance[k]] for k in range(K)]
    pilots, serving = [], np.zeros((K, L), dtype=bool)
    for k in range(K):
        strongest = max(range(L), key=lambda sa: beta[k][sa])
        serving[k, strongest] = True
        contamination = [sum(nlos[i][strongest] for i in range(k) if pilots[i] == t) for t in range(tau_p)]
        pilots.append(k if k < tau_p else contamination.index(min(contamination)))
    for sa in range(L):
        for t in set(pilots):
            serving[max((k for k in range(K) if pilots[k] == t), key=lambda k: beta[k][sa]), sa] = True
    return pilots, serving
