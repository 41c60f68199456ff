"""The paper's open question: how many subarrays per UE are worth their watts?"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from statistics import fmean
from typing import Any

from xlmimo.allocation.energy import EnergyModel, consumption
from xlmimo.allocation.planning import allocate
from xlmimo.channel.network import Network
from xlmimo.channel.scenario import Scenario
from xlmimo.link.allocation import OPERATIONS
from xlmimo.pipeline import Drop, Settings
from xlmimo.schemes import Scheme

AS_SET = "as set"

_FACTORS = {"antenna_w": (0.1, 10), "fronthaul_w": (0.1, 10), "traffic_w_per_gbps": (0.1, 10, 100)}


def rows(settings: Settings, drop: Drop) -> Iterator[dict[str, Any]]:
    """Means over the drop's `uplink_networks`; for XL-MIMO only."""
    if not isinstance(settings.deployment(), Scenario):
        return
    counts = sorted({min(count, settings["array.num_subarrays"]) for count in settings["uplink_subarrays"]})
    parts = [Drop(drop.seed_for("uplink"), index) for index in range(settings["uplink_networks"])]
    for users in settings["uplink_users"]:
        networks = {part: settings.network(part, users) for part in parts}
        for operation, count in product(OPERATIONS, counts):
            point = {"subarrays_per_user": count, "num_users": users, "operation": operation}
            found = [_metrics(settings, part, networks[part], Scheme(operation), count) for part in parts]
            for constants, metric in found[0]:
                value = fmean(each[constants, metric] for each in found)
                yield point | {"constants": constants, "metric": f"uplink_{metric}", "value": value}


def _metrics(
    settings: Settings, drop: Drop, network: Network, used: Scheme, count: int
) -> dict[tuple[str, str], float]:
    """All UEs send at full power to their strongest subarrays, and a subarray that serves nobody is off."""
    block = settings["coherence_length"]
    plan = allocate(network, "max_min", used.operation, block, count, seed=drop.seed)
    se = used.sample(network, plan, block, settings["realizations"], drop.seed_for("scoring"))[0]
    models = _models(EnergyModel(**settings.section("energy")), network.num_antennas)
    costs = {name: consumption(network, plan, se, model, used, block) for name, model in models.items()}
    return {(name, "energy_efficiency"): each.energy_efficiency for name, each in costs.items()} | {
        (AS_SET, "watts"): costs[AS_SET].watts,
        (AS_SET, "active_subarrays"): float(costs[AS_SET].active.sum()),
        (AS_SET, "sum_se"): float(se.sum()),
    }


def _models(model: EnergyModel, antennas: int) -> dict[str, EnergyModel]:
    """The run's constants, then one at a time changed."""
    models = {AS_SET: model}
    for name, factors in _FACTORS.items():
        models |= {
            f"{name} x {factor:g}": replace(model, **{name: factor * getattr(model, name)})
            for factor in factors
        }
    awake_w = antennas * model.antenna_w + model.fronthaul_w
    return models | {
        "sleep saves half": replace(model, sleep_w=awake_w / 2),
        "sleep saves nothing": replace(model, sleep_w=awake_w),
    }
