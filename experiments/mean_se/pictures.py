"""The figures and their captions."""

import itertools

import pandas as pd
from matplotlib.figure import Figure

from xlmimo.experiments.mean_se import SELECTIONS, WEIGHTS
from xlmimo.experiments.mean_se.verdicts import identities
from xlmimo.pipeline import Results
from xlmimo.study import style
from xlmimo.study.captions import caption_file


def figures(results: Results) -> dict[str, Figure]:
    """The nine distributed curves, and centralized against distributed with SINR-based weights."""
    distributed = {
        f"{label} weights": {"operation": "distributed", "weights": name} for name, label in WEIGHTS.items()
    }
    both = {"Distributed": distributed["SINR weights"], "Centralized": {"operation": "centralized"}}
    return {"mean_se_distributed": _draw(results.table, distributed), "mean_se": _draw(results.table, both)}


def _draw(table: pd.DataFrame, receivers: dict[str, dict[str, str]]) -> Figure:
    figure, (axes,) = style.panels([""], 2.2)
    for (series, rule), (dash, point) in itertools.product(
        enumerate(SELECTIONS), enumerate(receivers.values())
    ):
        style.curve(axes, table, "subarrays_per_user", style.look(series, dash), selection=rule, **point)
    style.count_axis(axes, "Serving subarrays $L_k$")
    axes.set_ylabel("Mean SE (bit/s/Hz)")
    entries = {f"{label} selection": style.look(series) for series, label in enumerate(SELECTIONS.values())}
    style.legend(figure, entries | {label: style.look(dash=dash) for dash, label in enumerate(receivers)})
    return figure


def files(results: Results) -> dict[str, object]:
    """The checks of the code, and the captions."""
    captions = {
        "mean_se_distributed": "Distributed operation. SINR-based selection and weights follow the local "
        "SINR of every realization.",
        "mean_se": "Centralized operation against distributed operation with SINR-based weights.",
        "identities.csv": "Checks of the code, which are not counted as claims: the largest difference in "
        "any drop, in bit/s/Hz.",
    }
    return {"identities.csv": identities(results), **caption_file(captions)}
