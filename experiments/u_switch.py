"""The paper's table of switching points, extracted from the drops of `accuracy_vs_users`."""

import itertools
from dataclasses import astuple, dataclass
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from xlmimo.checks import InputError
from xlmimo.experiments.accuracy_vs_users import simulate
from xlmimo.experiments.accuracy_vs_users.verdicts import error
from xlmimo.experiments.shared.paper import SUBARRAYS_PER_USER, why_not_judged
from xlmimo.experiments.shared.switching import LOADS, crossings, largest_gap, switching_point, tabled_switch
from xlmimo.pipeline import Results, Settings
from xlmimo.pipeline.analysis.claims import SWITCH_TOLERANCE, USERS_TOLERANCE, Claim, between, judge_claims
from xlmimo.pipeline.analysis.measurements import Measurement, Samples, bootstrap
from xlmimo.study.captions import caption_file
from xlmimo.study.statistics import STATISTICS

__all__ = ["check", "claims", "files", "simulate", "summarise"]

_AXES = ("operation", "correlation", "pilots")


@dataclass(frozen=True)
class Entry:
    """One cell of the table. point: its operation, correlation and pilots.

    at_stake: the largest gap between the two errors at the loads where our value and the paper's disagree.
    """

    point: dict[str, str]
    ours: Measurement
    crossings: list[float]
    paper: float
    at_stake: float


def check(settings: Settings) -> None:
    """Refuse a curve of one point."""
    if len(settings["num_users"]) < 2:
        raise InputError(
            f"num_users={settings['num_users'][0]}: a switching point needs at least two loads, "
            "as in num_users=[2,4,8,16]"
        )


def _excesses(rows: pd.DataFrame, settings: Settings) -> "dict[tuple[str, ...], list[pd.Series[float]]]":
    """For each cell of the table and each load, every drop's asymptotic minus its ergodic error."""
    samples = Samples(rows)
    return {
        (operation, *scenario): [
            error(samples, "asymptotic", operation, load, *scenario)
            - error(samples, "ergodic", operation, load, *scenario)
            for load in sorted(settings["num_users"])
        ]
        for operation, *scenario in itertools.product(*(settings[axis] for axis in _AXES))
    }


def summarise(samples: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """`mean` is the switching point of the mean curves, and its interval comes from resampling the drops."""
    read_off = partial(switching_point, sorted(settings["num_users"]))
    rows = [
        (*cell, "u_switch", *astuple(bootstrap(read_off, excess)))
        for cell, excess in _excesses(samples, settings).items()
    ]
    return pd.DataFrame(rows, columns=[*_AXES, "metric", *STATISTICS])


@lru_cache(maxsize=1)
def _entries(results: Results) -> list[Entry]:
    settings, table = results.settings, results.table.set_index(list(_AXES))
    loads = sorted(settings["num_users"])
    entries = []
    for cell, excess in _excesses(results.samples, settings).items():
        ours = Measurement(*(table[name][cell].item() for name in STATISTICS))
        paper = tabled_switch(settings, *cell)
        means = np.array([each.mean() for each in excess])
        at_stake = largest_gap(loads, means, ours.value, paper)
        entries.append(
            Entry(dict(zip(_AXES, cell, strict=True)), ours, crossings(loads, means), paper, at_stake)
        )
    return entries


def files(results: Results) -> dict[str, object]:
    """Our table beside the paper's, as CSV and as LaTeX (for booktabs)."""
    entries = _entries(results)
    table = pd.DataFrame(
        entry.point
        | {
            "paper": entry.paper,
            "ours": entry.ours.value,
            "ci_low": entry.ours.low,
            "ci_high": entry.ours.high,
        }
        | {"crossings": "; ".join(f"{load:.1f}" for load in entry.crossings) or "none"}
        for entry in entries
    )
    caption = (
        "U_switch minimises the summed MNAE of using the asymptotic form up to it and the ergodic form "
        "above; a value at the run's largest load is a lower bound. The last column lists where the two mean "
        "error curves cross. The intervals leave out the error of interpolating between loads."
    )
    return {"u_switch.csv": table, "u_switch.tex": _latex(entries), **caption_file({"u_switch.csv": caption})}


def _latex(entries: list[Entry]) -> str:
    rows = [
        " & ".join([*map(str.capitalize, entry.point.values()), f"{entry.paper:g}", str(entry.ours)]) + r" \\"
        for entry in entries
    ]
    header = r"Operation & NLoS & Pilots & Paper & Ours [95\% interval] \\"
    lines = [
        r"\begin{tabular}{lllcc}",
        r"\toprule",
        header,
        r"\midrule",
        *rows,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def claims(results: Results) -> pd.DataFrame:
    """One claim for each cell of the paper's table that the run covers."""
    caveat = why_not_judged(results.settings, subarrays_per_user=SUBARRAYS_PER_USER)
    if not set(LOADS) <= set(results.settings["num_users"]):
        caveat = caveat or "Not judged: num_users lacks loads of the standard grid."
    return judge_claims(map(_claim, _entries(results)), caveat)


def _claim(entry: Entry) -> Claim:
    operation, correlation, pilots = entry.point.values()
    slack = max(SWITCH_TOLERANCE * entry.paper, USERS_TOLERANCE)
    cause = (
        f"Between the two values the forms' errors are up to {entry.at_stake:.1f} percentage points apart."
    )
    return Claim(
        f"u_switch_{operation}_{correlation}_{pilots}",
        f"U_switch is {entry.paper:g} for {operation} operation, {correlation} NLoS and "
        f"{'pilot reuse' if pilots == 'reuse' else 'orthogonal pilots'}.",
        "measured U_switch",
        entry.ours,
        between(max(0, entry.paper - slack), entry.paper + slack),
        paper=f"{entry.paper:g}",
        cause=cause if entry.at_stake else "",
    )
