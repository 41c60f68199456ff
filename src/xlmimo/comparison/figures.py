"""The distribution of the UEs' SE, and the scores along each axis."""

import textwrap
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xlmimo.allocation.objectives import METRICS
from xlmimo.comparison.axes import axes, axis_label
from xlmimo.comparison.captions import title
from xlmimo.comparison.entries import ALWAYS_SHOWN, entries, metric
from xlmimo.comparison.ranking import Ranking
from xlmimo.comparison.tables import SHOWN
from xlmimo.radio_settings.values import points
from xlmimo.study import style
from xlmimo.study.settings import Settings

_LEGEND_LETTERS = 47  # that fit side by side in a column
_TITLE_LETTERS = 58
_MOST_BANDS = 6  # more intervals than these only hide the curves
_STRUCK_OUT: style.Look = {"color": "#C00000", "marker": "x", "markersize": 6, "linestyle": "none"}
_SHARES = np.linspace(0, 1, 401)


def drawings(rankings: Sequence[Ranking], settings: Settings) -> dict[str, Callable[[], Figure]]:
    """What draws each figure, by its name. An axis that a figure does not show is at its last value."""
    looks = {entry.name: style.look(number, number) for number, entry in enumerate(entries(settings))}
    last, found = rankings[-1], {}
    for axis, values in axes(settings).items():
        if len(values) > 1:
            along = [each for each in rankings if each.point | {axis: last.point[axis]} == last.point]
            found[f"se_vs_{axis.replace('.', '_')}"] = partial(_curves, along, looks, axis)
    return {**found, "se_distribution": partial(_distribution, last, looks)}


def _distribution(ranking: Ranking, looks: dict[str, style.Look]) -> Figure:
    figure, (panel,) = style.panels([_title(ranking)], 2.1)
    for number, record in enumerate(ranking.records):
        se = np.quantile(record.values["se"], _SHARES)
        panel.plot(se, _SHARES, markevery=(20 + 7 * number % 60, 80), **looks[record.entry.name])
    panel.set(xlabel="SE per UE (bit/s/Hz)", ylabel="Share of UEs with at most this SE", ylim=(0, 1))
    return _with_legend(figure, [ranking], looks)


def _curves(along: Sequence[Ranking], looks: dict[str, style.Look], axis: str) -> Figure:
    settings, values = along[0].settings, [ranking.point[axis] for ranking in along]
    rank_by = settings["rank_by"]
    usual = ALWAYS_SHOWN if rank_by in ALWAYS_SHOWN else (rank_by, "min_se", "mean_se")
    names = list(dict.fromkeys([*usual, *points(settings["metrics"] or ())]))
    is_numeric = not any(isinstance(value, str) for value in values)  # antennas may be "8x2"
    places = values if is_numeric else list(range(len(values)))
    board = pd.DataFrame([row | {"x": x} for x, each in zip(places, along, strict=True) for row in each.rows])
    if "outage" in board and board["outage"].any():
        names.append("outage")
    figure, panels = style.panels([_title(along[0], but=axis), *[""] * (len(names) - 1)], 1.5)
    for panel, name in zip(panels, names, strict=True):
        _draw_metric(panel, board, name, settings, looks)
    if not is_numeric:
        panels[-1].set_xticks(places, list(map(str, values)))
    elif all(isinstance(value, int) for value in values):
        style.count_axis(panels[-1], "")
    panels[-1].set_xlabel(axis_label(axis), parse_math=False)
    return _with_legend(figure, along, looks)


def _draw_metric(
    panel: Axes, board: pd.DataFrame, name: str, settings: Settings, looks: dict[str, style.Look]
) -> None:
    label, factor = _label(name, settings)
    table = board.assign(mean=board[name] * factor, ci_low=np.nan, ci_high=np.nan)
    if name != "outage" and board["entry"].nunique() <= _MOST_BANDS:
        low = board[f"{name}_ci_low"].clip(lower=0 if name in METRICS else None)  # ours are never negative
        table = table.assign(ci_low=low * factor, ci_high=board[f"{name}_ci_high"] * factor)
    for entry in filter(set(board["entry"]).__contains__, looks):
        style.curve(panel, table, "x", looks[entry], entry=entry)
    if not (unranked := table[table["rank"].isna()]).empty:
        panel.plot(unranked["x"], unranked["mean"], **_STRUCK_OUT)
    panel.set_ylabel(label, parse_math=False)


def _label(name: str, settings: Settings) -> tuple[str, float]:
    """With the factor from the leaderboard's unit to the one shown."""
    if name == "outage":
        return "Outage (%)", 100
    shown, (heading, factor) = metric(settings, name), SHOWN.get(name, (name, 1.0))
    unit = shown.unit if factor == 1 else heading
    return f"{shown.label} ({unit})" if unit else shown.label, factor


def _with_legend(figure: Figure, shown: Sequence[Ranking], looks: dict[str, style.Look]) -> Figure:
    """It marks what would make a curve look better than it is."""
    labels = {}
    for records in zip(*(ranking.records for ranking in shown), strict=True):
        unranked = [record in ranking.unranked for record, ranking in zip(records, shown, strict=True)]
        marks = ["own powers"] * any(record.ever("own_powers_scored") for record in records)
        marks += ["no rank"] * all(unranked)
        name = records[0].entry.name
        labels[name.replace("$", r"\$") + f" ({', '.join(marks)})" * bool(marks)] = looks[name]
    if len(shown) > 1 and any(ranking.unranked for ranking in shown):
        labels["no rank at this point"] = _STRUCK_OUT
    letters, half = [len(label) for label in labels], (len(labels) + 1) // 2
    columns = 2 if max(letters[:half]) + max(letters[half:], default=0) <= _LEGEND_LETTERS else 1
    style.legend(figure, labels, columns)
    figure.set_figheight(figure.get_figheight() + 0.13 * max(1, len(labels) / columns - 1))
    return figure


def _title(ranking: Ranking, but: str | None = None) -> str:
    return textwrap.fill(title(ranking, but), _TITLE_LETTERS)
