"""A finished plan, as its printout, files and pictures see it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmimo.allocation.energy import active_subarrays
from xlmimo.allocation.files import allocation_from_text
from xlmimo.arrays import BoolArray, FloatArray
from xlmimo.channel.files import Site
from xlmimo.link.allocation import Allocation
from xlmimo.pipeline import Results, Settings
from xlmimo.schemes import Scheme


@dataclass(frozen=True)
class Outcome:
    """`scores` has the plan's row for each UE, and `totals` a row per strategy, the plan's first.

    Both have a column per metric, and `<metric>_ci_low` and `_ci_high` for its interval.
    `active` marks the subarrays that the plan keeps on.
    """

    site: Site
    strategy: str
    allocation: Allocation
    active: BoolArray
    scores: pd.DataFrame
    totals: pd.DataFrame


def outcome_of(results: Results) -> Outcome:
    """The site, the plan's allocation and the scores."""
    table, strategy, settings = results.table, results.table["strategy"].iloc[0], results.settings
    overall = table["user"].isna()
    site, allocation = settings.example_site(), allocation_from_text(results.attachment("allocation"))
    return Outcome(
        site,
        strategy,
        allocation,
        active_subarrays(site.network, allocation, Scheme(settings["operation"], settings["direction"])),
        _by_metric(table[~overall & (table["strategy"] == strategy)], "user").reset_index(drop=True),
        _by_metric(table[overall], "strategy"),
    )


def _by_metric(rows: pd.DataFrame, index: str) -> pd.DataFrame:
    suffixes = {"mean": "", "ci_low": "_ci_low", "ci_high": "_ci_high"}
    parts = [
        rows.pivot(index=index, columns="metric", values=of).add_suffix(end) for of, end in suffixes.items()
    ]
    return pd.concat(parts, axis=1).reindex(rows[index].unique())


def method_name(settings: Settings) -> str:
    """How the SE was found, in words."""
    return "Monte Carlo" if settings["method"] == "monte_carlo" else str(settings["method"]).replace("_", " ")


def dbm(power_w: FloatArray) -> FloatArray:
    """NaN, a blank cell, for no power."""
    return np.asarray(10 * np.log10(np.where(power_w > 0, power_w, np.nan)) + 30)


def short_name(name: str, length: int) -> str:
    """A name on one line, without control characters. Its end stays, as that tells a series apart."""
    text = " ".join("".join(char if char.isprintable() else " " for char in name).split())
    tail = length // 3
    return text if len(text) <= length else f"{text[: length - tail - 3]}...{text[-tail:]}"
