"""Max-min power control. One power serves a UE's pilot and its data.

The step is that of the cell-free book's Algorithm 7.1, but on the sampled SE: estimates and combiners
follow the powers, whatever the receiver, the bound and the impairments.
"""

from dataclasses import replace

import numpy as np

from xlmimo.allocation.power.closed_form import with_closed_form
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.scoring import Scored, Scorer, large_sample, small_sample
from xlmimo.arrays import FloatArray
from xlmimo.link.allocation import Allocation, transmit_power
from xlmimo.link.rates import sinr_for

_DAMPING = 0.9  # a full step overshoots, because power also buys a better estimate
_EQUAL_ENOUGH = 0.003  # relative spread of the SEs
_EQUAL_IF_EXACT = 1e-4


def max_min(problem: Problem, allocation: Allocation) -> Allocation:
    """The powers that give the scheduled UEs the same SE, as high as it can be."""
    return level(problem, replace(allocation, pilot_power=None))


def level(problem: Problem, allocation: Allocation) -> Allocation:
    """Equal SEs by `power`: in closed form if there is one, else on a small sample and then a large one."""
    problem = with_closed_form(problem)
    if problem.scheme.method == "closed_form":
        scorer = small_sample(problem)
        return balance(scorer, scorer(allocation), 100, spread=_EQUAL_IF_EXACT).allocation
    for scorer, steps in ((small_sample(problem), 20), (large_sample(problem), 4)):
        allocation = balance(scorer, scorer(allocation), steps).allocation
    return allocation


def balance(
    scorer: Scorer,
    start: Scored,
    steps: int,
    *,
    accelerate: bool = True,
    to_beat: float = 0,
    spread: float = _EQUAL_ENOUGH,
) -> Scored:
    """Move powers towards equal SINRs, with the neediest UE at its limit; return the best point seen.

    `start` must carry this scorer's scores. A UE whose SE is 0 cannot be helped, and is left as it is.
    accelerate: extrapolate each step from the one before it.
    to_beat: stop once every SE is below this, as equal SEs would be too.
    spread: stop once the SEs differ by less than this share.
    """
    network, allocation = scorer.problem.network, start.allocation
    heard = start.se > 0
    users = np.flatnonzero(allocation.scheduled)[heard]
    limit, power = network.power[users], transmit_power(network, allocation).copy()
    best = scored = start
    history: list[tuple[FloatArray, FloatArray]] = []
    for _ in range(steps if heard.any() else 0):
        se = scored.se[heard]
        if se.min() <= 0 or se.max() <= max(to_beat, se.min() * (1 + spread)):
            break
        log_sinr = np.log(sinr_for(se, allocation.pilot_length, scorer.problem.coherence_length))
        step = _DAMPING * (log_sinr.mean() - log_sinr)
        history.append((np.log(power[users] / limit) + step, step))
        wanted = _extrapolated(history) if accelerate else history[-1][0]
        power[users] = limit * np.exp(wanted - wanted.max())
        scored = scorer(replace(allocation, power=power))
        if scored.se[heard].min() > best.se[heard].min():
            best = scored
    return best


def _extrapolated(history: list[tuple[FloatArray, FloatArray]]) -> FloatArray:
    """The mix of the last two targets whose step would be smallest (Anderson's acceleration).

    Plain steps can swing for ever between UEs that contaminate each other, or creep where SINRs saturate.
    """
    target, step = history[-1]
    earlier_target, earlier_step = history[-2:][0]
    change = step - earlier_step
    if not change.any():
        return target
    shift = (step @ change) / (change @ change) * (earlier_target - target)
    return np.asarray(target + (shift - shift.mean()).clip(-1, 1))
