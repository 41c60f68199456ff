"""Looks at the library through its released names only."""

import importlib
import inspect
import itertools
from dataclasses import replace

import xlmimo

PAPER_STRATEGIES = ("max_min", "max_min_numerical", "nmse", "random", "cell_free_greedy", "exhaustive")


def imported(path):
    module, _, name = path.rpartition(":")
    return getattr(importlib.import_module(module), name)


def arguments(function):
    """[name, whether it may be given by position, its default] for each argument."""
    return [
        [
            name,
            each.kind is each.POSITIONAL_OR_KEYWORD,
            None if each.default is each.empty else repr(each.default),
        ]
        for name, each in inspect.signature(function).parameters.items()
    ]


def seeded_results():
    network = xlmimo.draw_network(5, seed=3, num_subarrays=6, antennas=4)
    found = {"gain": network.gain.ravel().tolist()}
    for operation in ("centralized", "distributed"):
        for strategy in PAPER_STRATEGIES:
            plan = xlmimo.allocate(network, strategy, operation, 20, 2, seed=1, realizations=16)
            found[f"{operation} {strategy} pilots"] = [plan.pilot_length, *plan.pilots.tolist()]
            for method in ("monte_carlo", "ergodic", "fixed_point"):
                se = xlmimo.spectral_efficiency(network, plan, operation, method, 20, 24, seed=2)
                found[f"{operation} {strategy} {method}"] = se.tolist()
    return found


def seeded_schemes():
    """What aab72e1 added: receivers, the downlink, impairments, power control and the cell-free network."""
    ideal = xlmimo.draw_cell_free(5, seed=3, num_subarrays=6, antennas=2, area_side_m=300)
    site = xlmimo.draw_network(5, seed=3, num_subarrays=6, antennas=4)
    networks = {
        "cell_free": ideal,
        "phase": replace(site, impairments=xlmimo.Impairments(los_phase_deg=60)),
        "hardware": replace(site, impairments=xlmimo.Impairments(ue_evm=0.05, subarray_evm=0.02)),
    }
    found = {"gain": ideal.gain.ravel().tolist()}
    for (name, network), operation in itertools.product(networks.items(), ("centralized", "distributed")):
        plan = xlmimo.Allocation([0, 1, 2, 0, 1], xlmimo.select_subarrays(network, 3), 3)
        link = network, plan, operation, "monte_carlo", 20, 24, 2
        for combiner in ("mmse", "p_mmse", "p_rzf", "mr"):
            se = {"uplink": xlmimo.spectral_efficiency(*link, combiner=combiner)}
            se["genie"] = xlmimo.spectral_efficiency(*link, combiner=combiner, bound="genie")
            if operation == "distributed":
                se["lsfd"] = xlmimo.spectral_efficiency(*link, combiner=combiner, weights="lsfd")
            if name != "hardware":  # whose distortion that release left out of the downlink
                se["downlink"] = xlmimo.downlink_spectral_efficiency(*link, precoder=combiner)
            found |= {f"{name} {operation} {combiner} {key}": each.tolist() for key, each in se.items()}
        for rule in ("max_min", "sum_se", "fractional"):
            plan = xlmimo.allocate(network, "max_min", operation, 20, 2, power_control=rule, realizations=8)
            found[f"{name} {operation} {rule} power"] = plan.power.tolist()
    return found
