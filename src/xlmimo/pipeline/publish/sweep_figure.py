"""A sweep's figure: a panel for each metric and case, with the jobs and the strategies in it."""

import math
import textwrap
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from xlmimo.pipeline.analysis.curves import Curve, curves, is_axis
from xlmimo.study import style

Swept = dict[str, Any]  # the settings that set a job apart, with its values

_PANELS_PER_PAGE = 20
_PAGES = 5
_LETTER_IN = 0.055


@dataclass(frozen=True)
class Line:
    """A job's curve. case: the keys that choose its panel. series: the key that it shares a panel on."""

    experiment: str
    job: Swept
    curve: Curve
    case: dict[str, str]
    series: str = ""


def lines_of(swept: Swept, table: pd.DataFrame) -> list[Line]:
    """The curves of one job's results."""
    job = {name: value for name, value in swept.items() if name != "experiment"}
    return [
        Line(swept.get("experiment", ""), job, curve, {k: v for k, v in curve.labels if k not in swept})
        for curve in curves(table)
    ]


def pages(lines: list[Line]) -> dict[str, Figure]:
    """The table has the panels that exceed the pages."""
    panels: dict[tuple[str, ...], list[Line]] = {}
    for line in _overlaid(lines):
        title = ": ".join(filter(None, (line.experiment, _text(line.case))))
        panels.setdefault((title, line.curve.metric, line.curve.axis or ""), []).append(line)
    figures = {}
    for page, first in enumerate(range(0, len(panels), _PANELS_PER_PAGE)[:_PAGES], start=1):
        shown = dict(list(panels.items())[first : first + _PANELS_PER_PAGE])
        figure = figures["comparison" if page == 1 else f"comparison_{page}"] = _page(shown)
        if len(panels) > _PANELS_PER_PAGE:
            figure.suptitle(f"Panels {first + 1} to {first + len(shown)} of {len(panels)}")
    return figures


def _overlaid(lines: list[Line]) -> list[Line]:
    """An experiment's strategies share a panel. Without any, so do the values of its key that has most."""
    overlaid, jobs = [], {_text(line.job) for line in lines}
    for experiment in dict.fromkeys(line.experiment for line in lines):
        own = [line for line in lines if line.experiment == experiment]
        counts = pd.DataFrame([line.case for line in own]).nunique()
        fitting = [str(key) for key, count in counts.items() if 1 < count <= len(style.MARKERS)]
        richest = max(fitting, key=counts.__getitem__, default="")
        key = "strategy" if counts.get("strategy", 0) > 1 else richest
        for line in own:
            case = {name: value for name, value in line.case.items() if name != key}
            line = replace(line, case=case, series=f"{key}={line.case[key]}" if key in line.case else "")
            # Dashes tell the jobs' curves apart. Where they are too few, each job gets a panel.
            is_apart = line.series and line.curve.axis and len(jobs) > len(style.DASHES)
            overlaid.append(replace(line, case=line.job | case, job={}) if is_apart else line)
    return overlaid


def _page(panels: dict[tuple[str, ...], list[Line]]) -> Figure:
    columns = 2 if len(panels) == 4 else min(len(panels), 4)
    rows, width = math.ceil(len(panels) / columns), max(3.0 * columns, 4.5)
    figure, everything = Figure(layout="constrained"), [line for lines in panels.values() for line in lines]
    series = list(dict.fromkeys(line.series for line in everything if line.series))
    jobs = list(dict.fromkeys(_text(line.job) for line in everything if line.curve.axis and line.job))
    legend: dict[str, style.Look] = {}
    for number, ((title, metric, axis), lines) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(rows, columns, number)
        axes.set_title(_literal(textwrap.fill(title, 44)), fontsize="small")
        axes.set_ylabel(_literal(metric))
        legend |= _draw_curves(axes, lines, series, jobs) if axis else _draw_points(axes, lines, series)
    legend = {name: legend[name] for name in (*series, *jobs) if name in legend}
    per_line = max(1, int(width / (0.5 + _LETTER_IN * max(map(len, legend), default=0))))
    figure.set_size_inches(width, 2.3 * rows + 0.2 * math.ceil(len(legend) / per_line) + 0.2)
    if legend:
        handles = [Line2D([], [], **look) for look in legend.values()]
        figure.legend(handles, list(map(_literal, legend)), loc="outside lower center", ncols=per_line)
    return figure


def _draw_curves(axes: Axes, lines: list[Line], series: list[str], jobs: list[str]) -> dict[str, style.Look]:
    """Against the study's own axis. Returns the legend's entries."""
    legend: dict[str, style.Look] = {}
    axis = str(lines[0].curve.axis)
    for line in lines:
        job = jobs.index(_text(line.job)) if line.job else 0
        colour = series.index(line.series) if line.series else len(series) + job
        style.curve(axes, line.curve.rows, axis, style.look(colour, job))
        if line.series:
            legend |= {line.series: style.look(colour), _text(line.job): style.look(None, job)}
        else:
            legend[_text(line.job)] = style.look(colour, job)
    axes.set_xlabel(_literal(axis))
    if all(line.curve.rows[axis].dtype.kind == "i" for line in lines):
        axes.locator_params("x", integer=True)
    return legend


def _draw_points(axes: Axes, lines: list[Line], series: list[str]) -> dict[str, style.Look]:
    """A point for each job, against the swept value if that is one number. Returns the legend's entries."""
    swept = pd.DataFrame([line.job for line in lines]).astype(str)
    names = pd.Series([", ".join(row) for row in swept.to_numpy()])
    is_numeric = len(swept.columns) == 1 and is_axis(names)
    places, ticks = names.factorize()
    points = pd.concat([line.curve.rows.iloc[:1] for line in lines], ignore_index=True)
    points["x"] = pd.to_numeric(names) if is_numeric else places
    points["series"] = [line.series for line in lines]
    legend = {}
    for name, rows in points.sort_values("x").groupby("series", sort=False):
        colour = series.index(str(name)) if name else len(series)
        look = legend[str(name)] = style.look(colour, 0 if is_numeric else None)
        errors = [(rows["mean"] - rows[end]).abs() for end in ("ci_low", "ci_high")]
        axes.errorbar(rows["x"], rows["mean"], errors, capsize=2, **look)
    if not is_numeric:
        axes.set_xticks(range(len(ticks)), list(map(_literal, ticks)), rotation=30, ha="right")
    elif points["x"].dtype.kind == "i":
        axes.locator_params("x", integer=True)
    axes.margins(x=0.15)
    axes.set_xlabel(_literal(textwrap.fill(", ".join(swept.columns), 44)))
    return legend


def _text(values: Swept) -> str:
    return ", ".join(f"{name}={value}" for name, value in values.items())


def _literal(text: str) -> str:
    return text.replace("$", r"\$")  # or matplotlib reads it as mathematics
