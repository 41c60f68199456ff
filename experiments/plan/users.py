"""users.csv: what was decided for each UE, and what it gets."""

import numpy as np
import pandas as pd

from xlmimo.arrays import FloatArray
from xlmimo.experiments.plan.allocations import audible
from xlmimo.experiments.plan.outcome import Outcome, dbm, outcome_of
from xlmimo.link.allocation import pilot_power, transmit_power
from xlmimo.pipeline import Results
from xlmimo.study.csv_files import csv_text

_BEFORE_NOTE = ["nmse", "predicted_se", "se", "se_ci_low", "se_ci_high", "fixed_weights_se"]


def users_csv(results: Results) -> str:
    """One row per UE."""
    outcome = outcome_of(results)
    network, allocation = outcome.site.network, outcome.allocation
    scheduled = allocation.scheduled
    sets = [np.flatnonzero(row) for row in allocation.serving & scheduled[:, None]]
    weights = [""] * len(sets)
    if allocation.weights is not None:
        weights = [
            " ".join(f"{w:.4g}" for w in row[at]) for row, at in zip(allocation.weights, sets, strict=True)
        ]
    decisions = {
        "user": range(network.num_users),
        "name": outcome.site.names,
        "scheduled": scheduled,
        "pilot": allocation.pilots,
        "subarrays": [" ".join(map(str, at)) for at in sets],
        "weights": weights,
        "power_dbm": dbm(transmit_power(network, allocation) * scheduled),
    }
    note = np.select([~audible(network), ~scheduled], ["unschedulable: no signal", "not admitted"], "")
    other_views = ["realistic_se"] + ["downlink_se", "realistic_downlink_se"] * results.settings["downlink"]
    table = pd.DataFrame(decisions).join(outcome.scores.reindex(columns=_BEFORE_NOTE)).assign(note=note)
    text = csv_text(table.join(outcome.scores[other_views]).assign(**_other_powers(outcome)))
    return text if text.isascii() else f"\ufeff{text}"  # without the mark, Excel does not read UTF-8


def _other_powers(outcome: Outcome) -> dict[str, FloatArray]:
    """The pilot's power where it is not the data's, and what all subarrays together send to each UE."""
    network, allocation, powers = outcome.site.network, outcome.allocation, {}
    if allocation.pilot_power is not None:
        powers["pilot_power_dbm"] = dbm(pilot_power(network, allocation) * allocation.scheduled)
    if "downlink_power_w" in outcome.scores:
        powers["downlink_power_dbm"] = dbm(outcome.scores["downlink_power_w"].to_numpy())
    elif allocation.downlink_power is not None:
        powers["downlink_power_dbm"] = dbm(
            allocation.downlink_power.reshape(network.num_users, -1).sum(axis=1)
        )
    return powers
