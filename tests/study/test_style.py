"""The helpers that every figure is drawn with."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from xlmimo.study import style

TABLE = pd.DataFrame(
    [(4, "a", 2.0, -1.0, 5.0), (1, "a", 10.0, 9.0, 11.0), (1, "b", 7.0, 6.0, 8.0)],
    columns=["load", "kind", "mean", "ci_low", "ci_high"],
)


@pytest.fixture(autouse=True)
def in_the_style():
    with matplotlib.rc_context({"font.size": 30, "lines.marker": "x"}), style.context():
        yield


def test_the_users_own_settings_do_not_reach_a_figure():
    assert (matplotlib.rcParams["font.size"], matplotlib.rcParams["lines.marker"]) == (8, "None")


def test_a_curve_is_the_chosen_rows_in_order_with_their_band():
    _, (axes,) = style.panels([""])
    style.curve(axes, TABLE, "load", style.look(0, 0), kind="a")
    assert axes.lines[0].get_xydata().tolist() == [[1, 10], [4, 2]]
    corners = {tuple(corner) for corner in axes.collections[0].get_paths()[0].vertices}
    assert corners == {(1, 9), (1, 11), (4, -1), (4, 5)}


def test_a_band_that_reaches_zero_does_not_stretch_a_logarithmic_axis():
    _, (axes,) = style.panels([""])
    style.log_axis(axes, "Error")
    style.curve(axes, TABLE.assign(ci_low=1e-30), "load", style.look(0, 0), kind="a")
    assert 0.1 < axes.get_ylim()[0] < 2


@pytest.mark.parametrize(
    ("limits", "labels"), [((0.15, 0.9), ["0.2", "0.5"]), ((0.5, 200), ["1", "10", "100"])]
)
def test_a_logarithmic_axis_has_numbers_however_short_it_is(limits, labels):
    _, (axes,) = style.panels([""])
    style.log_axis(axes, "Error")
    axes.set_ylim(limits)
    shown = [
        each for each in axes.get_yticklabels(which="both") if limits[0] < each.get_position()[1] < limits[1]
    ]
    assert [each.get_text() for each in shown if each.get_text()] == labels


def test_curves_stay_apart_without_colour():
    looks = [style.look(series, dash) for series, dash in np.ndindex(len(style.COLOURS), len(style.DASHES))]
    assert len({(look["marker"], look["linestyle"]) for look in looks}) == len(looks)


def test_twelve_curves_have_twelve_markers_and_differ_where_their_colours_repeat():
    looks = [style.look(series, 0) for series in range(12)]
    assert len({look["marker"] for look in looks}) == 12
    assert len({(look["color"], look["markerfacecolor"]) for look in looks}) == 12


def test_the_legend_is_on_the_page_and_off_the_data_and_titles_stay_text():
    figure, panels = style.panels([r"$\nonsense$", "Second"])
    style.legend(figure, {f"Strategy number {n}": style.look(n, n) for n in range(6)})
    FigureCanvasAgg(figure).draw()
    box = figure.legends[0].get_window_extent()
    assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
    assert not any(box.overlaps(axes.get_tightbbox()) for axes in panels)
