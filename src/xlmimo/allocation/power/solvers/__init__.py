"""Optimisation on power terms alone. Nothing here knows a network or an allocation."""

from xlmimo.allocation.power.solvers.fairness import MaxMin, balance, max_min, reachable
from xlmimo.allocation.power.solvers.floors import LeastPower, least_power
from xlmimo.allocation.power.solvers.throughput import random_starts, sum_se

__all__ = [
    "LeastPower",
    "MaxMin",
    "balance",
    "least_power",
    "max_min",
    "random_starts",
    "reachable",
    "sum_se",
]
