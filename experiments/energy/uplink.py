"""The paper's open question: how many subarrays per UE are worth their watts?"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from xlmimo.allocation.energy import EnergyModel, consumption
from xlmimo.allocation.planning import allocate
from xlmimo.channel.geometry import panel_shape
from xlmimo.channel.scenario import Scenario
from xlmimo.link.allocation import OPERATIONS
from xlmimo.pipeline import Drop, Settings
from xlmimo.schemes import Scheme

AS_SET = "as set"

_FACTORS = {"antenna_w": (0.1, 10), "fronthaul_w": (0.1, 10), "traffic_w_per_gbps": (0.1, 10, 100)}


def rows(settings: Settings, drop: Drop) -> Iterator[dict[str, Any]]:
    """All UEs send at full power to their strongest subarrays, and a subarray that serves nobody is off."""
    if not isinstance(settings.deployment(), Scenario):
        return
    block, models = settings["coherence_length"], _models(settings)
    counts = sorted({min(count, settings["array.num_subarrays"]) for count in settings["uplink_subarrays"]})
    for users in settings["uplink_users"]:
        network = settings.network(drop, users)
        for operation, count in product(OPERATIONS, counts):
            plan, used = (
                allocate(network, "max_min", operation, block, count, seed=drop.seed),
                Scheme(operation),
            )
            se = used.sample(network, plan, block, settings["realizations"], drop.seed_for("scoring"))[0]
            point = {"subarrays_per_user": count, "num_users": users, "operation": operation}
            for name, model in models.items():
                found = consumption(network, plan, se, model, used, block)
                metrics = {"energy_efficiency": found.energy_efficiency}
                if name == AS_SET:
                    metrics |= {
                        "watts": found.watts,
                        "active_subarrays": found.active.sum(),
                        "sum_se": se.sum(),
                    }
                for metric, value in metrics.items():
                    yield point | {"constants": name, "metric": f"uplink_{metric}", "value": float(value)}


def _models(settings: Settings) -> dict[str, EnergyModel]:
    """The run's constants, then one at a time changed."""
    model = EnergyModel(**settings.section("energy"))
    models = {AS_SET: model}
    for name, factors in _FACTORS.items():
        models |= {
            f"{name} x {factor:g}": replace(model, **{name: factor * getattr(model, name)})
            for factor in factors
        }
    awake_w = math.prod(panel_shape(settings.scenario().antennas)) * model.antenna_w + model.fronthaul_w
    return models | {
        "sleep saves half": replace(model, sleep_w=awake_w / 2),
        "sleep saves nothing": replace(model, sleep_w=awake_w),
    }
