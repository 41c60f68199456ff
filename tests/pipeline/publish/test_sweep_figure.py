"""Which curves of a sweep share a panel."""

import itertools

import pandas as pd
import pytest

from xlmimo.pipeline.publish.sweep_figure import lines_of, pages

STRATEGIES = [f"s{number}" for number in range(12)]


def figure_of(jobs, loads):
    lines = []
    for job in range(1, jobs + 1):
        points = itertools.product(enumerate(STRATEGIES), loads, ["min_se", "mean_se"])
        rows = [(name, load, metric, place + job / 10) for (place, name), load, metric in points]
        table = pd.DataFrame(rows, columns=["strategy", "load", "metric", "mean"])
        lines += lines_of({"pilots": job}, table.assign(ci_low=table["mean"], ci_high=table["mean"], drops=2))
    (figure,) = pages(lines).values()
    return figure


def test_strategies_share_a_panel_against_the_swept_number():
    figure = figure_of(3, [16])
    assert [axes.get_ylabel() for axes in figure.axes] == ["min_se", "mean_se"]
    drawn = {bars.lines[0].get_marker(): bars.lines[0] for bars in figure.axes[0].containers}
    (legend,) = figure.legends
    for handle, text in zip(legend.legend_handles, legend.texts, strict=True):
        place = STRATEGIES.index(text.get_text().removeprefix("strategy="))
        assert drawn.pop(handle.get_marker()).get_xydata().tolist() == [
            [x, place + x / 10] for x in (1, 2, 3)
        ]
    assert len(legend.texts) == 12


@pytest.mark.parametrize(("jobs", "panels", "curves"), [(2, 2, 24), (5, 10, 12)])
def test_no_two_curves_of_a_panel_look_alike(jobs, panels, curves):
    looks = [
        {(x.get_marker(), x.get_linestyle()) for x in axes.lines} for axes in figure_of(jobs, [4, 8]).axes
    ]
    assert list(map(len, looks)) == [curves] * panels
