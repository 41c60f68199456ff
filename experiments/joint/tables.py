"""The tables and captions of the joint experiment."""

from typing import Any

import numpy as np
import pandas as pd

from xlmimo.channel.impairments import REALISTIC
from xlmimo.experiments.shared.paper import FEWER_DROPS
from xlmimo.pipeline import Results
from xlmimo.pipeline.analysis.measurements import Samples, mean_of, ratio_of
from xlmimo.study.captions import caption_file
from xlmimo.study.style import select

# The metric, and what the two strategies' names end in.
_CONDITIONS = {
    "ideal, full power": ("min_se", ""),
    "ideal, power control": ("min_se", "_power"),
    "realistic, power control, planned for ideal": ("min_se_realistic", "_power"),
    "realistic, power control, planned for realistic": ("min_se_realistic", "_power_aware"),
}
_REALISTIC = (
    f"realistic impairments (an unknown LoS phase, and EVMs of {REALISTIC.ue_evm:.1%} at the UEs and "
    f"{REALISTIC.subarray_evm:.0%} at the subarrays)"
)


def files(results: Results, users: int) -> dict[str, Any]:
    """users: the K that is studied in detail."""
    samples, operations = Samples(results.samples), results.settings["operation"]
    tables = {"gains.csv": _gains(samples, operations, users), "thresholds.csv": _thresholds(results)}
    return tables | caption_file(captions(users) | {"notice": _notice(samples, operations[0], users)})


def captions(users: int) -> dict[str, str]:
    """What each figure and table shows."""
    return {
        "joint": "Minimum SE with all K UEs scheduled, on fading that no strategy saw, if every LoS phase is "
        f"known and the hardware ideal. Each dash pattern is one kind of power control. {FEWER_DROPS}",
        "joint_realistic": f"Minimum SE at K = {users} on the ideal network and under {_REALISTIC}. An aware "
        "plan was made for the latter, the others for the ideal network.",
        "joint_ingredients": f"What each choice adds to the minimum SE of Algorithm 2 or 3 at K = {users} on "
        "the ideal network, and what it does to the mean SE.",
        "joint_cdf": f"Distribution of the SE per UE at K = {users}, ideal network: the price of a higher "
        "minimum.",
        "joint_admission": f"UEs admitted out of {users} against the threshold on the SE, ideal network. "
        f"{FEWER_DROPS}",
        "gains.csv": f"Mean minimum SE in bit/s/Hz at K = {users}, with 95% intervals. In each row both "
        "strategies have the same power control and the same knowledge.",
        "thresholds.csv": "The allocations of the figure on admission, on fresh fading: how many leave an "
        "admitted UE below the threshold, and by how much at most, in bit/s/Hz.",
    }


def _gains(samples: Samples, operations: tuple[str, ...], users: int) -> pd.DataFrame:
    rows = []
    for operation in operations:
        for condition, (metric, ending) in _CONDITIONS.items():
            paper, joint = (
                samples.at(metric, num_users=users, operation=operation, strategy=strategy + ending)
                for strategy in ("max_min", "joint")
            )
            cells = {"max_min": mean_of(paper), "joint": mean_of(joint), "ratio": ratio_of(joint, paper)}
            texts = {name: str(cell) for name, cell in cells.items()}
            rows.append({"operation": operation, "condition": condition, **texts, "drops": len(joint)})
    return pd.DataFrame(rows)


def _thresholds(results: Results) -> pd.DataFrame:
    shortfalls = select(results.samples, metric="shortfall").groupby(["operation", "strategy"], sort=False)
    table = shortfalls["value"].agg(allocations="size", below=np.count_nonzero, largest_shortfall="max")
    return table.reset_index()


def _notice(samples: Samples, operation: str, users: int) -> str:
    """What the ideal network's assumptions cost, for the top of the report."""

    def minimum(metric: str, strategy: str) -> "pd.Series[float]":
        return samples.at(metric, num_users=users, operation=operation, strategy=strategy)

    def change(strategy: str) -> str:
        ideal, realistic = (minimum(metric, strategy).mean() for metric in ("min_se", "min_se_realistic"))
        return f"from {ideal:.1f} to {realistic:.1f}"

    aware = minimum("min_se_realistic", "joint_power_aware")
    return (
        f"Under {_REALISTIC}, the minimum SE of Algorithm {2 if operation == 'centralized' else 3} goes "
        f"{change('max_min')} bit/s/Hz, and that of the joint strategy with power control "
        f"{change('joint_power')}. Planned for those impairments, the latter delivers {aware.mean():.1f} "
        f"(K = {users}, {operation}, mean of {len(aware)} drop{'s' * (len(aware) > 1)})."
    )
