"""Max-Min SE (Ana): the paper's Algorithm 2 under centralized operation, Algorithm 3 under distributed."""

from collections.abc import Callable, Iterator

from xlmimo.allocation.criteria import analytical_criterion
from xlmimo.allocation.fusion_weights import with_weights
from xlmimo.allocation.loads import last_admitted
from xlmimo.allocation.lookup import Step
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.sequential import schedule
from xlmimo.checks import InputError, check_choice, check_number
from xlmimo.link.allocation import Allocation
from xlmimo.link.estimation import gaussian_stand_in
from xlmimo.uplink.closed_forms import is_correlated, paper_u_switch

CRITERIA = ("switched", "ergodic", "asymptotic", "fixed_point")


def max_min(problem: Problem, *, criterion: str = "switched", u_switch: float | None = None) -> Allocation:
    """Each UE in turn takes the old or new pilot that leaves the highest predicted minimum SE.

    criterion: "ergodic" (Theorem 1), "asymptotic" (Theorem 2), "fixed_point", or the paper's "switched".
    u_switch: the highest load at which "switched" uses the asymptotic form; by default the paper's table.
    """
    chosen = last_admitted(problem, steps, criterion=criterion, u_switch=u_switch)
    if problem.operation == "centralized":
        return chosen
    return with_weights(problem, chosen, form_at(problem, criterion, u_switch)(int(chosen.scheduled.sum())))


def steps(
    problem: Problem, every_load: bool, *, criterion: str = "switched", u_switch: float | None = None
) -> Iterator[Step]:
    """The allocation after each UE."""
    return schedule(problem, analytical_criterion(problem, form_at(problem, criterion, u_switch)), every_load)


def form_at(problem: Problem, criterion: str, u_switch: float | None) -> Callable[[int], str]:
    """The method that predicts the SINR at each load."""
    if check_choice("criterion", criterion, CRITERIA) != "switched":
        if u_switch is not None:
            raise InputError(f"u_switch does not apply to criterion={criterion!r}, only to 'switched'")
        return lambda load: criterion
    switch = _tabled_u_switch(problem) if u_switch is None else check_number("u_switch", u_switch, 0)
    return lambda load: "asymptotic" if load <= switch else "ergodic"


def _tabled_u_switch(problem: Problem) -> float:
    """The paper's value under pilot reuse for this network's kind of scattering."""
    network, size = problem.network, float(problem.serving.sum(axis=1).mean())
    correlated = is_correlated(gaussian_stand_in(network))
    return paper_u_switch(problem.operation, network.num_antennas, size, correlated=correlated, reuse=True)
