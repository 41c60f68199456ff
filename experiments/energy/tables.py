"""The table and the captions of the energy study."""

from typing import Any

import pandas as pd

from xlmimo.experiments.energy.downlink import pilot_length
from xlmimo.pipeline import Results, caption_file
from xlmimo.study.statistics import interval

_POINT = ["num_users", "operation", "constants"]


def files(results: Results) -> dict[str, Any]:
    """best_subarrays.csv, for XL-MIMO, and the captions."""
    settings = results.settings
    downlink = (
        f"{settings['operation'].capitalize()} downlink to {settings['num_users']} UEs, with "
        f"{settings['combiner']} precoding and {pilot_length(settings)} pilots in "
        f"{settings['coherence_length']} symbols. All entries serve the same UEs on the same pilots, and are "
        "scored on fading that none has seen."
    )
    captions = {
        "efficiency": f"{downlink} Full power is the default rule, which ignores the floor. All on and "
        "strongest few have the powers of energy_efficiency without its search; the latter keeps each UE's "
        "strongest 1, 2, 4, ... subarrays, until the floor is met. Outage is the share of UEs below the "
        "floor, with those that were not admitted.",
        "map": f"Which subarrays stay on in the first drop, for {settings['density_min_se']:g} bit/s/Hz.",
    }
    uplink = results.samples[results.samples["metric"] == "uplink_energy_efficiency"]
    if uplink.empty:
        return caption_file(captions)
    captions |= {
        "subarrays_per_user": "Uplink with the paper's receiver and Algorithms 2 and 3, at full power. Each "
        "UE has its strongest subarrays, and a subarray that serves nobody is off.",
        "best_subarrays.csv": "The number of subarrays per UE with the most bit/J on average, when one "
        "constant at a time is changed. not_told_apart lists the numbers whose paired 95% interval reaches "
        "the best one. gain_over_fewest is the best one's ratio to the smallest number that was tried.",
    }
    best = [
        dict(zip(_POINT, point, strict=True)) | _best(rows)
        for point, rows in uplink.groupby(_POINT, sort=False)
    ]
    return {"best_subarrays.csv": pd.DataFrame(best)} | caption_file(captions)


def _best(rows: pd.DataFrame) -> dict[str, Any]:
    by_count = rows.pivot(index="drop", columns="subarrays_per_user", values="value")
    means = by_count.mean()
    best = means.idxmax()
    close = [count for count in by_count if not interval(by_count[best] - by_count[count])[1] > 0]
    return {
        "best": best,
        "not_told_apart": " ".join(map(str, close)),
        "mbit_per_joule": means.max() / 1e6,
        "gain_over_fewest": means.max() / means.iloc[0],
    }
