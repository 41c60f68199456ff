"""The numbers and words of the schemes experiment."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from xlmimo.arrays import FloatArray
from xlmimo.comparison.resampling import resampled_interval, times_picked
from xlmimo.experiments.schemes import KEYS
from xlmimo.pipeline import Results, Settings
from xlmimo.study.captions import caption_file

_METRICS = {"p5_se": "5th percentile", "median_se": "median", "mean_se": "mean"}


def by_scheme(samples: pd.DataFrame) -> Iterator[tuple[dict[str, Any], FloatArray]]:
    """Each scheme's keys and its (drops, K) SE."""
    for label, rows in samples.groupby(list(KEYS), sort=False):
        se = rows.pivot(index="drop", columns="user", values="value").to_numpy(float)
        yield dict(zip(KEYS, label, strict=True)), se


def population(se: FloatArray, settings: Settings) -> FloatArray:
    """The UEs of all drops. A single site has the same UEs in each, so there the drops are averaged."""
    return se.ravel() if (settings.num_setups or 0) != 1 else np.asarray(se.mean(axis=0))


def statistics(samples: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Percentiles of all UEs together."""

    def metrics(se: FloatArray) -> list[float]:
        values = population(se, settings)
        return [*np.percentile(values, [5, 50]), values.mean()]

    rows = []
    for point, se in by_scheme(samples):
        drops = len(se)
        resampled = np.array([metrics(se.repeat(counts, axis=0)) for counts in times_picked(drops)])
        for metric, own, others in zip(_METRICS, metrics(se), resampled.T, strict=True):
            value, low, high = resampled_interval(own, others, drops)
            rows.append(
                point | {"metric": metric, "mean": value, "ci_low": low, "ci_high": high, "drops": drops}
            )
    return pd.DataFrame(rows)


def conditions(settings: Settings, direction: str) -> str:
    """The bound, and what it leaves out."""
    impairments, bound = settings.impairments, settings["bound"]
    if direction == "uplink":
        name = "use-and-then-forget" if bound == "uatf" else bound
        unproven = (
            ", which is not proven under impairments"
            if not impairments.gaussian and bound == "instantaneous"
            else ""
        )
        return f"Uplink by the {name} bound{unproven}."
    name = "genie" if bound == "genie" else "hardening"
    return f"Downlink by the {name} bound, with {settings['subarray_power_w']:g} W per subarray."


def summary(results: Results) -> str:
    """A line for each scheme."""
    table = results.table.pivot_table(index=list(KEYS), columns="metric", values="mean", sort=False)
    lines = table.rename(columns=_METRICS).reset_index().to_string(index=False, float_format="%.2f")
    notes = [conditions(results.settings, direction) for direction in results.settings["direction"]]
    return "\n".join(["SE per UE in bit/s/Hz; results.csv has the 95% intervals.", lines, *notes])


def files(results: Results) -> dict[str, Any]:
    """percentiles.csv, from which the figures can be redrawn, and the captions."""
    settings, levels = results.settings, np.arange(101)
    curves = [
        pd.DataFrame(point | {"percentile": levels, "se": np.percentile(population(se, settings), levels)})
        for point, se in by_scheme(results.samples)
    ]
    common = (
        f"SE per UE on the allocations of {settings['strategy']}. Markers are at the 5th percentile and the "
        "median."
    )
    captions = {
        direction: f"{common} {conditions(settings, direction)}" for direction in settings["direction"]
    }
    return {"percentiles.csv": pd.concat(curves), **caption_file(captions)}
