"""What no power rule can beat."""

from dataclasses import replace

from xlmimo.allocation.power import solvers
from xlmimo.allocation.power.uplink_data import max_min_data
from xlmimo.allocation.problem import Problem
from xlmimo.link.allocation import Allocation, pilot_power


def max_min_bound(problem: Problem, allocation: Allocation) -> float | None:
    """The scheduled UEs' minimum SE in bit/s/Hz that no data powers exceed, or None if none is proven.

    It holds for the allocation's pilots, pilot powers and serving sets, and lies within 0.01% of the optimum.
    """
    network, scheme = problem.network, problem.scheme
    if not scheme.has_closed_form(network) or scheme.weights == "nopt_lsfd":
        return None
    allocation = replace(allocation, power=network.power, pilot_power=pilot_power(network, allocation))
    if scheme.weights == "lsfd":
        allocation = max_min_data(problem, allocation)
    terms = problem.power_terms(allocation)
    if not solvers.reachable(terms)[allocation.scheduled].all():
        return 0.0
    # With optimal weights, too, any other powers cut some UE the most, and its SINR cannot rise.
    return solvers.max_min(terms).bound if terms.exact else float(terms.se(allocation.power).max())
