"""The figures and their captions."""

import itertools

from matplotlib.figure import Figure

from xlmimo.experiments.shared.accuracy import antenna_counts
from xlmimo.experiments.shared.panels import operation_panels
from xlmimo.experiments.shared.paper import ANTENNAS_LABEL, FEWER_DROPS, MNAE_LABEL, PILOTS
from xlmimo.pipeline import Results
from xlmimo.study import style
from xlmimo.study.captions import caption_file


def figures(results: Results) -> dict[str, Figure]:
    """A panel for each operation."""
    settings, table = results.settings, style.select(results.table, metric="mnae_percent")
    loads = dict(enumerate(settings["num_users"]))
    kinds = {PILOTS.index(kind): kind for kind in settings["pilots"]}
    figure, panels = operation_panels(settings["operation"])
    for operation, axes in panels.items():
        style.log_axis(axes, MNAE_LABEL)
        for series, dash in itertools.product(loads, kinds):
            point = {"operation": operation, "num_users": loads[series], "pilots": kinds[dash]}
            style.curve(axes, table, "antennas", style.look(series, dash), **point)
    for axes in figure.axes[1:]:
        axes.sharey(figure.axes[0])
    style.count_axis(figure.axes[-1], ANTENNAS_LABEL, antenna_counts(settings))
    entries = {f"$U$ = {load}": style.look(series) for series, load in loads.items()}
    names = ("Orthogonal pilots", "Pilot reuse")
    style.legend(figure, entries | {names[dash]: style.look(dash=dash) for dash in kinds})
    return {"accuracy_vs_antennas": figure}


def files(_: Results) -> dict[str, str]:
    """The caption."""
    caption = (
        "Error of the asymptotic form against the instantaneous SE. A UE whose SINR is clamped at 0 has an "
        "error of 100%, so a point whose drops happen to hold none looks lower and surer than it is."
    )
    return caption_file({"accuracy_vs_antennas": f"{caption} {FEWER_DROPS}"})
