"""The distribution of the UEs' SE, and the scores along each axis."""

import textwrap
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from xlmimo.comparison.axes import axes, axis_label, describe
from xlmimo.comparison.captions import receiver
from xlmimo.comparison.entries import ALWAYS_SHOWN, NO_RULE, entries, metric, rule_names
from xlmimo.comparison.ranking import Ranking
from xlmimo.study import style
from xlmimo.study.settings import Settings

_LEGEND_LETTERS = 47  # that fit side by side in a column
_TITLE_LETTERS = 58
_MOST_BANDS = 6  # more intervals than these only hide the curves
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
    names = ALWAYS_SHOWN if rank_by in ALWAYS_SHOWN else (rank_by, "min_se", "mean_se")
    is_numeric = not any(isinstance(value, str) for value in values)  # antennas may be "8x2"
    places = values if is_numeric else list(range(len(values)))
    board = pd.DataFrame([row | {"x": x} for x, each in zip(places, along, strict=True) for row in each.rows])
    figure, panels = style.panels([_title(along[0], but=axis), "", ""], 1.5)
    for panel, name in zip(panels, names, strict=True):
        table = board.assign(
            mean=board[name], ci_low=board[f"{name}_ci_low"], ci_high=board[f"{name}_ci_high"]
        )
        if len(along[0].records) > _MOST_BANDS:
            table = table.assign(ci_low=np.nan, ci_high=np.nan)
        for record in along[0].records:
            style.curve(panel, table, "x", looks[record.entry.name], entry=record.entry.name)
        shown = metric(settings, name)
        panel.set_ylabel(f"{shown.label} ({shown.unit})" if shown.unit else shown.label, parse_math=False)
    if not is_numeric:
        panels[-1].set_xticks(places, list(map(str, values)))
    elif all(isinstance(value, int) for value in values):
        style.count_axis(panels[-1], "")
    panels[-1].set_xlabel(axis_label(axis), parse_math=False)
    return _with_legend(figure, along, looks)


def _with_legend(figure: Figure, shown: Sequence[Ranking], looks: dict[str, style.Look]) -> Figure:
    """It marks what would make a curve look better than it is."""
    labels = {}
    for records in zip(*(ranking.records for ranking in shown), strict=True):
        unranked = [record in ranking.unranked for record, ranking in zip(records, shown, strict=True)]
        marks = ["own powers"] * any(record.ever("own_powers_scored") for record in records)
        marks += ["no rank" if all(unranked) else "partly no rank"] * any(unranked)
        name = records[0].entry.name
        labels[name.replace("$", r"\$") + f" ({', '.join(marks)})" * bool(marks)] = looks[name]
    letters, half = [len(label) for label in labels], (len(labels) + 1) // 2
    columns = 2 if max(letters[:half]) + max(letters[half:], default=0) <= _LEGEND_LETTERS else 1
    style.legend(figure, labels, columns)
    figure.set_figheight(figure.get_figheight() + 0.13 * max(1, len(labels) / columns - 1))
    return figure


def _title(ranking: Ranking, but: str | None = None) -> str:
    point = describe({name: value for name, value in ranking.point.items() if name != but})
    scheme, rules = receiver(ranking.settings), rule_names(ranking.settings)
    power = f", {rules[0]} power control" * (len(rules) == 1 and rules != [NO_RULE])
    return textwrap.fill(f"{scheme[0].upper()}{scheme[1:]}{power}: {point}", _TITLE_LETTERS)
