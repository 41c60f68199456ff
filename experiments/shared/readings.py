"""The ways to read Section IV, which names neither its scattering, its U_switch nor Random's tau_p."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import pandas as pd

from xlmimo.experiments.shared.default_channel import correlations
from xlmimo.experiments.shared.measured_switch import MEASURED_SWITCH, setting_name, tried_loads
from xlmimo.experiments.shared.paper import SUBARRAYS_PER_USER, why_not_judged
from xlmimo.experiments.shared.scheduling import FULL_RANDOM
from xlmimo.experiments.shared.switching import tabled_switch
from xlmimo.pipeline import Results, Settings
from xlmimo.pipeline.analysis.claims import Evidence, Readings
from xlmimo.pipeline.analysis.measurements import Samples

ERGODIC_BLIND_SPOT = (
    "The table's U_switch of 0 makes Ana use the ergodic form throughout. It takes an interferer at its full "
    "covariance however well it is estimated, and so undervalues a further pilot."
)
THESIS = "statistics_are_enough"
BY_FIXED_POINT = "with our fixed point in place of the paper's theorems, "
_VARIANTS = {
    "max_min": {"table's U_switch": "max_min", "measured U_switch": MEASURED_SWITCH},
    "random": {"tau_p = U/2": "random", "tau_p = U": FULL_RANDOM},
}


@dataclass(frozen=True)
class Curves:
    """A run's minimum SE under one kind of scattering."""

    results: Results
    samples: Samples
    metric: str = "min_se"

    def min_se(self, **point: Any) -> "pd.Series[float]":
        """Each drop's value at a point."""
        return self.samples.at(self.metric, **point)


@lru_cache(maxsize=1)
def curves_of(results: Results) -> Curves:
    """Those under the run's own scattering."""
    return Curves(results, Samples(results.samples))


def each_reading(results: Results, strategy: str, evidence: Callable[[Curves, str], Evidence]) -> Readings:
    """The evidence on one of the paper's strategies, for each kind of scattering and each variant of it."""
    own, found = curves_of(results), {}
    for kind in correlations(results.settings):
        curves = own if kind == results.settings["correlation"] else replace(own, metric=f"min_se_{kind}")
        for variant, name in _VARIANTS.get(strategy, {"": strategy}).items():
            found[", ".join(filter(None, (kind, variant)))] = evidence(curves, name)
    return Readings(found)


def caveat(settings: Settings, **expected: Any) -> str:
    """Why a scheduling study's run says nothing about the paper, or "" if it does."""
    section = {"subarrays_per_user": SUBARRAYS_PER_USER, "correlation": "correlated"}
    return why_not_judged(settings, **section, u_switch=None, baseline_pilots=None, **expected)


def switch_table(settings: Settings) -> pd.DataFrame:
    """The paper's U_switch under pilot reuse beside the one that the run measured, if it did."""
    rows = [
        (kind, operation, tabled_switch(settings, operation, kind, "reuse"), settings[name])
        for kind, operation in itertools.product(correlations(settings), settings["operation"])
        if (name := setting_name(kind, operation)) in settings
    ]
    return pd.DataFrame(rows, columns=["correlation", "operation", "table", "measured"])


def switch_files(settings: Settings) -> tuple[dict[str, object], dict[str, str]]:
    """measured_switch.csv and its caption, if the run measured."""
    if (table := switch_table(settings)).empty:
        return {}, {}
    caption = (
        "U_switch under pilot reuse: the paper's table, and by the procedure of u_switch on "
        f"{settings['switch_drops']} drops of this scenario."
    )
    return {"measured_switch.csv": table}, {"measured_switch.csv": caption + _lower_bound(table, settings)}


def summary(results: Results) -> str:
    """The measured U_switch, for the terminal."""
    if (table := switch_table(results.settings)).empty:
        return ""
    cells = [f"{row.measured} ({row.correlation}, {row.operation})" for row in table.itertuples()]
    return f"measured U_switch: {', '.join(cells)}.{_lower_bound(table, results.settings)}"


def _lower_bound(table: pd.DataFrame, settings: Settings) -> str:
    last = tried_loads(settings)[-1]
    return f" {last} is a lower bound, as no higher load was tried." if last in set(table["measured"]) else ""
