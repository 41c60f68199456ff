"""What the scheduling studies share: the problem, scoring on unseen fading, and the strategies' looks."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.figure import Figure

from xlmimo.allocation.problem import Problem
from xlmimo.allocation.selection import select_subarrays
from xlmimo.channel.network import Network
from xlmimo.experiments.accuracy import instantaneous_bits
from xlmimo.pipeline import Drop, Results, Settings, style
from xlmimo.uplink.allocation import Allocation
from xlmimo.uplink.closed_forms import paper_u_switch
from xlmimo.uplink.efficiency import prelog
from xlmimo.uplink.estimation import estimate
from xlmimo.uplink.receiver import Receiver

BASELINES = ("nmse", "random", "cell_free_greedy")  # they do not depend on the operation or on tau_c
STRATEGIES = ("max_min", "max_min_numerical", *BASELINES)
LABELS = {
    "max_min": "Max-Min SE (Ana)",
    "max_min_numerical": "Max-Min SE (Num)",
    "nmse": "Orthogonal (Algorithm 1)",
    "random": "Random",
    "cell_free_greedy": "Cell-free greedy",
    "exhaustive": "Exhaustive search",
}
LOOKS = {strategy: style.look(number, number) for number, strategy in enumerate(LABELS)}
PAPER = {"subarrays_per_user": 4, "correlation": "correlated", "u_switch": None, "baseline_pilots": None}

# The lowest Monte Carlo SE among the scheduled UEs, for an allocation, an operation and tau_c.
Scorer = Callable[[Allocation, str, int], float]


def pose(network: Network, settings: Settings, drop: Drop, operation: str, coherence_length: int) -> Problem:
    """The problem with LSF-based serving sets, and the paper's U_switch unless the setting gives one."""
    size, u_switch = settings["subarrays_per_user"], settings["u_switch"]
    if u_switch is None:
        correlated = settings["correlation"] == "correlated"
        u_switch = paper_u_switch(operation, network.num_antennas, size, correlated=correlated, reuse=True)
    return Problem(
        network,
        operation,
        coherence_length,
        select_subarrays(network, size),
        drop.seed,
        settings["search_realizations"],
        u_switch=u_switch,
        pilot_length=settings["baseline_pilots"],
    )


def scorer(network: Network, settings: Settings, drop: Drop) -> Scorer:
    """Scores on fading that no strategy has seen. Each allocation is sampled once, for all operations."""
    operations = settings["operation"]
    known: dict[tuple[int | bytes, ...], dict[str, float]] = {}

    def min_se(allocation: Allocation, operation: str, coherence_length: int) -> float:
        share = prelog(allocation.pilot_length, coherence_length)
        if share == 0:
            return 0.0
        power = network.power if allocation.power is None else allocation.power
        key = (
            allocation.pilot_length,
            allocation.pilots.tobytes(),
            allocation.serving.tobytes(),
            power.tobytes(),
        )
        if key not in known:
            receivers = [Receiver(each, allocation.serving[allocation.scheduled]) for each in operations]
            estimates = estimate(network, allocation)
            sampled = instantaneous_bits(estimates, receivers, settings["realizations"], drop.seed)
            known[key] = dict(zip(operations, np.min(sampled.mean(axis=1), axis=1).tolist(), strict=True))
        return share * known[key][operation]

    return min_se


def draw_strategies(results: Results, metric: str, label: str, x: str, strategies: Sequence[str]) -> Figure:
    """A metric against column `x`: a panel for each operation, a curve for each strategy."""
    operations = results.settings["operation"]
    figure, panels = style.panels([f"{operation.capitalize()} operation" for operation in operations], 1.7)
    for axes, operation in zip(panels, operations, strict=True):
        for strategy in reversed(strategies):  # the paper's algorithms on top
            point = {"metric": metric, "operation": operation, "strategy": strategy}
            style.curve(axes, results.table, x, LOOKS[strategy], **point)
        axes.set_ylabel(label)
    style.legend(figure, {LABELS[strategy]: LOOKS[strategy] for strategy in strategies})
    return figure
