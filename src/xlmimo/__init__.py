"""Pilots, serving sets, powers and spectral efficiency of XL-MIMO and cell-free networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from xlmimo.allocation.energy import EnergyModel, power_consumption
    from xlmimo.allocation.files import load_allocation, save_allocation
    from xlmimo.allocation.planning import allocate
    from xlmimo.allocation.problem import Problem
    from xlmimo.allocation.selection import select_subarrays
    from xlmimo.channel.cell_free import draw_cell_free
    from xlmimo.channel.files import load_network, save_network
    from xlmimo.channel.impairments import Impairments
    from xlmimo.channel.network import Network
    from xlmimo.channel.scenario import draw_network
    from xlmimo.channel.three_slope import draw_three_slope
    from xlmimo.checks import InputError
    from xlmimo.comparison.api import compare
    from xlmimo.comparison.problems import problems
    from xlmimo.efficiency import downlink_spectral_efficiency, spectral_efficiency
    from xlmimo.learning.datasets import dataset, load_dataset
    from xlmimo.learning.environments import environment
    from xlmimo.link.allocation import Allocation
    from xlmimo.link.estimation import nmse

__all__ = [
    "Allocation",
    "EnergyModel",
    "Impairments",
    "InputError",
    "Network",
    "Problem",
    "allocate",
    "compare",
    "dataset",
    "downlink_spectral_efficiency",
    "draw_cell_free",
    "draw_network",
    "draw_three_slope",
    "environment",
    "load_allocation",
    "load_dataset",
    "load_network",
    "nmse",
    "power_consumption",
    "problems",
    "save_allocation",
    "save_network",
    "select_subarrays",
    "spectral_efficiency",
]

# Names load on first use, so that `xlmimo --help` and a refused setting do not wait for Numba.
_MODULES = {
    "Allocation": "link.allocation",
    "Impairments": "channel.impairments",
    "InputError": "checks",
    "Network": "channel.network",
    "Problem": "allocation.problem",
    "allocate": "allocation.planning",
    "downlink_spectral_efficiency": "efficiency",
    "draw_cell_free": "channel.cell_free",
    "draw_network": "channel.scenario",
    "draw_three_slope": "channel.three_slope",
    "load_allocation": "allocation.files",
    "load_network": "channel.files",
    "EnergyModel": "allocation.energy",
    "power_consumption": "allocation.energy",
    "compare": "comparison.api",
    "problems": "comparison.problems",
    "dataset": "learning.datasets",
    "load_dataset": "learning.datasets",
    "environment": "learning.environments",
    "nmse": "link.estimation",
    "save_allocation": "allocation.files",
    "save_network": "channel.files",
    "select_subarrays": "allocation.selection",
    "spectral_efficiency": "efficiency",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'xlmimo' has no attribute {name!r}")
        return getattr(import_module(f"xlmimo.{_MODULES[name]}"), name)
