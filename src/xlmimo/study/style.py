"""The look of every figure: column width, and curves that stay apart in grey and for colour-blind readers."""

import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

Look = dict[str, Any]  # keywords of a Matplotlib line

COLUMN_WIDTH_IN = 3.5
COLOURS = ("#000000", "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe and Ito's
MARKERS = ("o", "s", "^", "D", "v", "X", "P", "<", "p", ">", "*", "h")
DASHES = ("-", "--", ":", "-.")


def context() -> AbstractContextManager[None]:
    """Figures are drawn and saved inside this, whatever the user's own Matplotlib settings."""
    return matplotlib.style.context(Path(__file__).with_name("paper.mplstyle"), after_reset=True)


def images(draw: Callable[[], Mapping[str, Figure]]) -> dict[str, bytes]:
    """Draw in this style. Returns each figure as PDF and PNG, by file name."""
    files = {}
    with context():
        for name, figure in draw().items():
            for kind, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
                image = io.BytesIO()
                figure.savefig(image, format=kind, metadata=metadata)
                files[f"{name}.{kind}"] = image.getvalue()
            if figure.canvas.manager:  # pyplot would keep it alive
                from matplotlib import pyplot

                pyplot.close(figure)
    return files


def look(series: int | None = None, dash: int | None = None) -> Look:
    """A colour with its own marker for one factor, and a dash pattern for another.

    Leave one out for the legend's entries of the other. Where the colours repeat, the markers are filled.
    """
    line: Look = {"color": "0.3", "linestyle": "none" if dash is None else DASHES[dash % len(DASHES)]}
    if series is not None:
        line |= {"color": COLOURS[series % len(COLOURS)], "marker": MARKERS[series % len(MARKERS)]}
    is_filled = (series or 0) // len(COLOURS) % 2
    return line | {"markerfacecolor": line["color"] if is_filled else "white"}


def panels(titles: Sequence[str], height_in: float = 1.9) -> tuple[Figure, list[Axes]]:
    """A column-wide figure with one panel under the other, each `height_in` high, and room for a legend."""
    figure = Figure(figsize=(COLUMN_WIDTH_IN, height_in * len(titles) + 0.7))
    column = list(figure.subplots(len(titles), squeeze=False, sharex=True)[:, 0])
    for axes, title in zip(column, titles, strict=True):
        axes.set_title(title, parse_math=False)
    return figure, column


def curve(axes: Axes, table: pd.DataFrame, x: str, line: Look, **point: Any) -> None:
    """Draw the mean and its 95% band against column `x`, for the table's rows that match `point`."""
    rows = select(table, **point).sort_values(x)
    across, mean, low, high = (rows[name].to_numpy(float) for name in (x, "mean", "ci_low", "ci_high"))
    if axes.get_yscale() == "log":
        mean = np.where(mean > 0, mean, np.nan)
    axes.plot(across, mean, **line)
    limits = axes.dataLim.frozen()
    if len(rows) == 1:
        axes.vlines(across, low, high, color=line["color"], alpha=0.4)
    else:
        axes.fill_between(across, low, high, color=line["color"], alpha=0.14, linewidth=0)
    if axes.get_yscale() == "log":  # a band that reaches 0 would stretch the axis without end
        axes.dataLim.set(limits)


def select(table: pd.DataFrame, **point: Any) -> pd.DataFrame:
    """The rows that have these values."""
    matches = np.ones(len(table), dtype=bool)
    for name, value in point.items():
        matches &= table[name].isin([value]).to_numpy()
    return table[matches]


def legend(figure: Figure, entries: Mapping[str, Look], columns: int = 2) -> None:
    """A legend above the panels, where it hides no data. It fills column by column."""
    handles = [Line2D([], [], **line) for line in entries.values()]
    figure.legend(handles, list(entries), loc="outside upper center", ncols=columns)


def count_axis(axes: Axes, label: str, log_ticks: Iterable[int] | None = None) -> None:
    """An x axis of whole numbers: linear, or logarithmic with these ticks."""
    axes.set_xlabel(label)
    if log_ticks is None:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        return
    ticks = sorted(log_ticks)
    axes.set_xscale("log")
    axes.set_xticks(ticks, [str(tick) for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())


def log_axis(axes: Axes, label: str) -> None:
    """A logarithmic y axis with plain numbers. Call it before drawing."""
    axes.set(yscale="log", ylabel=label)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))

    def minor_label(value: float, _: int) -> str:
        """Only where the axis is too short to be sure of two powers of ten."""
        low, high = axes.get_ylim()
        return f"{value:g}" if high < 100 * low and f"{value:.0e}"[0] in "25" else ""

    axes.yaxis.set_minor_formatter(FuncFormatter(minor_label))
