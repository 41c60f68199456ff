"""The figures and their captions."""

import itertools

from matplotlib.figure import Figure

from xlmimo.experiments.shared.accuracy import antenna_counts
from xlmimo.experiments.shared.paper import ANTENNAS_LABEL, FEWER_DROPS, MNAE_LABEL
from xlmimo.pipeline import Results
from xlmimo.study import style
from xlmimo.study.captions import caption_file


def figures(results: Results) -> dict[str, Figure]:
    """A curve for each U and L_k."""
    loads, sizes = results.settings["num_users"], results.settings["subarrays_per_user"]
    figure, (axes,) = style.panels([""], 2.2)
    style.log_axis(axes, MNAE_LABEL)
    for (series, load), (dash, size) in itertools.product(enumerate(loads), enumerate(sizes)):
        line = style.look(series, dash)
        style.curve(axes, results.table, "antennas", line, num_users=load, subarrays_per_user=size)
    style.count_axis(axes, ANTENNAS_LABEL, antenna_counts(results.settings))
    entries = {f"$U$ = {load}": style.look(series) for series, load in enumerate(loads)}
    entries |= {f"$L_k$ = {size}": style.look(dash=dash) for dash, size in enumerate(sizes)}
    style.legend(figure, entries)
    return {"fusion_accuracy": figure}


def files(_: Results) -> dict[str, str]:
    """The caption."""
    caption = "Error of Proposition 1 against the exact fused SE of each realization."
    return caption_file({"fusion_accuracy": f"{caption} {FEWER_DROPS}"})
