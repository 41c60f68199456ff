"""The figures and the table of the robustness study."""

import itertools
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from xlmimo.pipeline import Results
from xlmimo.pipeline.analysis.measurements import Samples, mean_of, ratio_of
from xlmimo.study import style
from xlmimo.study.captions import caption_file

_LABELS = {"max_min": "Algorithm 2 or 3", "cell_free_greedy": "Cell-free greedy", "joint": "Joint"}
_DASHES = {"aware": 0, "blind": 1}
_METRICS = {"min_se": "Minimum SE (bit/s/Hz)", "pilot_length": r"Pilots $\tau_\mathrm{p}$"}


def figures(results: Results) -> dict[str, Figure]:
    """For each metric, a row of panels per operation and a column per impairment."""
    return {metric: _figure(results, metric) for metric in _METRICS}


def _figure(results: Results, metric: str) -> Figure:
    operations, strategies = results.settings["operation"], results.settings["strategy"]
    figure = Figure(figsize=(2 * style.COLUMN_WIDTH_IN, 2.1 * len(operations) + 0.7))
    grid = figure.subplots(len(operations), 2, squeeze=False, sharex="col", sharey="row")
    _label_axes(results, *grid[-1])
    for operation, row in zip(operations, grid, strict=True):
        for x, axes in zip(("los_phase_deg", "hardware_evm"), row, strict=True):
            table = results.table.dropna(subset=x)
            for (number, strategy), planned in itertools.product(enumerate(strategies), _DASHES):
                point = {"metric": metric, "operation": operation, "strategy": strategy, "planned": planned}
                style.curve(axes, table, x, style.look(number, _DASHES[planned]), **point)
            axes.set_title(f"{operation.capitalize()} operation")
        row[0].set_ylabel(_METRICS[metric])
        row[0].set_ylim(bottom=0)
    entries = {_label(strategy): style.look(number) for number, strategy in enumerate(strategies)}
    entries |= {f"Planned {planned}": style.look(dash=dash) for planned, dash in _DASHES.items()}
    style.legend(figure, entries, columns=min(5, len(entries)))
    return figure


def _label(strategy: str) -> str:
    return _LABELS.get(strategy, strategy.replace("$", r"\$"))


def _label_axes(results: Results, phase: Axes, evm: Axes) -> None:
    angles, evms = results.settings["los_phase_deg"], results.settings["hardware_evm"]
    phase.set_xscale("symlog", linthresh=10)  # most is lost within the first degrees
    phase.set_xticks(angles, [f"{angle:g}" for angle in angles])
    phase.set_xlim(min(angles) - 1, 1.25 * max(angles) + 1)
    phase.xaxis.set_minor_locator(NullLocator())
    phase.set_xlabel("LoS phase uncertainty (± degrees)")
    evm.set_xticks(evms, [f"{100 * value:g}" for value in evms])
    evm.set_xlabel("EVM of UEs and subarrays (%)")


def files(results: Results) -> dict[str, Any]:
    """realistic.csv and the captions."""
    settings, samples, rows = results.settings, Samples(results.samples), []
    for operation, strategy in itertools.product(settings["operation"], settings["strategy"]):
        point = {"operation": operation, "strategy": strategy}
        promised, blind, aware = (
            samples.at("min_se", preset=preset, planned=planned, **point)
            for preset, planned in (("none", "blind"), ("realistic", "blind"), ("realistic", "aware"))
        )
        measured = {
            "ideal": mean_of(promised),
            "realistic_blind": mean_of(blind),
            "realistic_aware": mean_of(aware),
            "aware_over_blind": ratio_of(aware, blind),
        }
        rows.append(point | {name: str(value) for name, value in measured.items()})
    stage = {True: "max_min", False: "no"}.get(settings["power_control"], settings["power_control"])
    conditions = (
        f"Every strategy has {stage} power control, and is scored by the {settings['bound']} bound on the "
        "true model, with fading that none of them saw."
    )
    captions = {
        "min_se": "Minimum SE of a plan made for the ideal network (blind) and of one made for the "
        f"impairment (aware). The receiver is always aware. The greedy rule picks its own number of "
        f"subarrays. The phase axis is logarithmic above 10 degrees. {conditions}",
        "pilot_length": "The pilot length of the same plans. A blind plan is the same at every point.",
        "realistic.csv": "Minimum SE in bit/s/Hz with its 95% interval: what the ideal network promises, "
        "what that plan delivers under the preset realistic, and what a plan made for it delivers. "
        f"{conditions}",
    }
    return {"realistic.csv": pd.DataFrame(rows)} | caption_file(captions)
