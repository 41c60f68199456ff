"""A sweep's combined tables, and a figure that sets its jobs side by side."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xlmimo.pipeline.analysis.curves import Curve, curves, is_axis
from xlmimo.pipeline.publish.figures import render
from xlmimo.pipeline.publish.folder import RunFolder
from xlmimo.pipeline.run.job import Job
from xlmimo.study.statistics import STATISTICS

_PANELS_PER_PAGE = 20
_PAGES = 5
_LETTER_IN = 0.055
_MARKERS = "osD^v<>PX"
_DASHES = ("-", "--", "-.", ":")

Swept = dict[str, Any]  # the settings that set a job apart, with its values


def write_summary(root: RunFolder, jobs: Mapping[int, tuple[dict[str, str], Job, RunFolder]]) -> None:
    """results.csv, claims.csv and comparison.pdf and .png. Each job comes with the values typed for it."""
    swept = {number: _checked(typed, job.config) for number, (typed, job, _) in jobs.items()}
    contents = {number: folder.contents for number, (_, _, folder) in jobs.items()}
    for name in ("results.csv", "claims.csv"):
        if tables := {number: files[name] for number, files in contents.items() if name in files}:
            root.write(name, _combine(tables, swept))
    panels: dict[tuple[str, ...], list[tuple[Swept, Curve]]] = {}
    for number, own in swept.items():
        others = {name: value for name, value in own.items() if name != "experiment"}
        for curve in curves(contents[number]["results.csv"]):
            labels = [f"{key}={value}" for key, value in curve.labels if key not in own]
            title = (own.get("experiment", ""), curve.metric, ", ".join(labels), curve.axis or "")
            panels.setdefault(title, []).append((others, curve))
    root.write_figures(render(lambda: _pages(list(panels.items()))))
    root.update(finished=True)


def _checked(typed: dict[str, str], config: dict[str, Any]) -> Swept:
    """A setting's value as the job had it, in the order of config.yaml; a group's option as it was typed."""
    return {name: _plain(value) for name, value in config.items() if name in typed} | {
        name: text for name, text in typed.items() if name not in config
    }


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return value[0] if len(value) == 1 else str(list(value))
    return "null" if value is None else value


def _combine(tables: dict[int, pd.DataFrame], swept: dict[int, Swept]) -> pd.DataFrame:
    """The jobs' rows after the job's number and its swept settings. As objects, whole numbers stay whole."""
    combined = pd.concat([table.astype(object) for table in tables.values()], ignore_index=True)
    last = [name for name in ("metric", *STATISTICS) if name in combined]
    combined = combined[[*combined.columns.drop(last), *last]] if len(last) == 5 else combined
    numbers = [number for number, table in tables.items() for _ in range(len(table))]
    added = {"job": numbers} | {name: [swept[n][name] for n in numbers] for name in swept[numbers[0]]}
    for name, values in reversed(added.items()):
        if name not in combined or list(combined[name]) != values:
            combined.insert(0, f"sweep.{name}" if name in combined else name, pd.Series(values, dtype=object))
    return combined


def _pages(panels: list[tuple[tuple[str, ...], list[tuple[Swept, Curve]]]]) -> dict[str, Figure]:
    """A panel for each curve of the study. The table has those that exceed the pages."""
    styles = list(dict.fromkeys(_label(swept) for _, lines in panels for swept, _ in lines))
    figures = {}
    for page, first in enumerate(range(0, len(panels), _PANELS_PER_PAGE)[:_PAGES], start=1):
        shown = panels[first : first + _PANELS_PER_PAGE]
        columns = 2 if len(shown) == 4 else min(len(shown), 4)
        rows = math.ceil(len(shown) / columns)
        width = max(3.0 * columns, 4.5)
        per_line = max(1, int(width / (0.5 + _LETTER_IN * max(map(len, styles)))))  # entries of the legend
        size = (width, 2.3 * rows + 0.2 * math.ceil(len(styles) / per_line) + 0.2)
        figure = Figure(figsize=size, layout="constrained")
        for number, ((experiment, metric, labels, _), lines) in enumerate(shown, start=1):
            axes = figure.add_subplot(rows, columns, number)
            title = textwrap.fill(": ".join(filter(None, (experiment, labels))), 44)
            axes.set_title(_literal(title), fontsize="small")
            axes.set_ylabel(_literal(metric))
            (_draw_curves if lines[0][1].axis else _draw_points)(axes, lines, styles)
        legend = {
            name: line
            for axes in figure.axes
            for line, name in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if legend:
            figure.legend(legend.values(), legend, loc="outside lower center", ncols=per_line, frameon=False)
        if len(panels) > _PANELS_PER_PAGE:
            figure.suptitle(f"Curves {first + 1} to {first + len(shown)} of {len(panels)}")
        figures["comparison" if page == 1 else f"comparison_{page}"] = figure
    return figures


def _draw_curves(axes: Axes, lines: list[tuple[Swept, Curve]], styles: list[str]) -> None:
    """A line for each job."""
    for swept, curve in lines:
        number = styles.index(_label(swept))
        x, rows, colour = curve.rows[str(curve.axis)], curve.rows, f"C{number}"
        marker, dashes = _MARKERS[number % len(_MARKERS)], _DASHES[number % len(_DASHES)]
        axes.plot(x, rows["mean"], color=colour, marker=marker, markersize=3, ls=dashes, label=_label(swept))
        axes.fill_between(x, rows["ci_low"], rows["ci_high"], color=colour, alpha=0.15, linewidth=0)
        axes.set_xlabel(_literal(str(curve.axis)))
    if all(curve.rows[str(curve.axis)].dtype.kind == "i" for _, curve in lines):
        axes.locator_params("x", integer=True)


def _draw_points(axes: Axes, lines: list[tuple[Swept, Curve]], _: list[str]) -> None:
    """A point for each job, against the swept value if that is one number."""
    rows = pd.concat([curve.rows for _, curve in lines])
    swept = pd.DataFrame([swept for swept, curve in lines for _ in range(len(curve.rows))]).astype(str)
    errors = [(rows["mean"] - rows["ci_low"]).clip(lower=0), (rows["ci_high"] - rows["mean"]).clip(lower=0)]
    numeric = len(swept.columns) == 1 and is_axis(swept.iloc[:, 0])
    x = pd.to_numeric(swept.iloc[:, 0]).tolist() if numeric else list(range(len(rows)))
    axes.errorbar(x, rows["mean"], errors, linestyle="none", marker="o", markersize=3, capsize=2)
    if numeric:
        axes.plot(*zip(*sorted(zip(x, rows["mean"], strict=True)), strict=True), color="C0", linewidth=0.6)
    else:
        axes.set_xticks(x, [_literal(", ".join(row)) for row in swept.to_numpy()], rotation=30, ha="right")
    axes.margins(x=0.15)
    axes.set_xlabel(_literal(textwrap.fill(", ".join(swept.columns), 44)))


def _label(swept: Swept) -> str:
    return _literal(", ".join(f"{name}={value}" for name, value in swept.items()))


def _literal(text: str) -> str:
    return text.replace("$", r"\$")  # or matplotlib reads it as mathematics
