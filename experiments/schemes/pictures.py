"""The figures of the schemes experiment."""

import numpy as np
from matplotlib.figure import Figure

from xlmimo.experiments.schemes import NO_WEIGHTS, SMALL_CELL
from xlmimo.experiments.schemes.tables import by_scheme, population
from xlmimo.pipeline import Results
from xlmimo.study import style

_COMBINERS = {"mmse": "MMSE, L-MMSE", "p_mmse": "P-MMSE, LP-MMSE", "p_rzf": "P-RZF", "mr": "MR"}
_WEIGHTS = {
    NO_WEIGHTS: "",
    "lsfd": ", optimal LSFD",
    "nopt_lsfd": ", nearly optimal LSFD",
    "equal": ", no LSFD",
    "sinr": ", weights by SINR",
    "lsf": ", weights by gain",
}


def figures(results: Results) -> dict[str, Figure]:
    """One for each direction."""
    return {direction: _distributions(results, direction) for direction in results.settings["direction"]}


def _distributions(results: Results, direction: str) -> Figure:
    """A panel for each operation and fusion rule, with a CDF for each combiner."""
    settings = results.settings
    curves = [each for each in by_scheme(results.samples) if each[0]["direction"] == direction]
    titles = [f"{point['operation'].capitalize()}{_WEIGHTS[point['weights']]}" for point, _ in curves]
    shown = list(dict.fromkeys(title for title in titles if title != SMALL_CELL.capitalize()))
    figure, panels = style.panels(shown, 1.5)
    looks = {name: style.look(number, number) for number, name in enumerate(settings["combiner"])}
    entries = {_COMBINERS.get(name, name.replace("$", r"\$")): look for name, look in looks.items()}
    for (point, se), title in zip(curves, titles, strict=True):
        values, look, places = np.sort(population(se, settings)), looks[point["combiner"]], []
        if point["operation"] == SMALL_CELL:
            look = entries["Small cells"] = {"color": "0.6", "marker": "x", "linestyle": "-"}
            places = [
                axes for axes, name in zip(panels, shown, strict=True) if name.startswith("Distributed")
            ]
        line: style.Look = look | {"marker": "none"}
        markers: style.Look = look | {"linestyle": "none"}
        for axes in places or [panels[shown.index(title)]]:
            axes.plot(values, np.linspace(0, 1, len(values)), **line)
            axes.plot(np.percentile(values, [5, 50]), [0.05, 0.5], **markers)
    for axes in panels:
        axes.set(ylabel="Share of UEs", ylim=(0, 1))
    panels[-1].set(xlabel=f"{direction.capitalize()} SE (bit/s/Hz)", xlim=(0, None))
    style.legend(figure, entries)
    return figure
