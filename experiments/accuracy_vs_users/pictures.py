"""The figures and their captions."""

import itertools

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xlmimo.experiments.shared.panels import load_axis, operation_panels
from xlmimo.experiments.shared.paper import (
    FEWER_DROPS,
    MNAE_LABEL,
    SCENARIOS,
)
from xlmimo.link.allocation import OPERATIONS
from xlmimo.pipeline import Results
from xlmimo.study import style
from xlmimo.study.captions import caption_file


def figures(results: Results) -> dict[str, Figure]:
    """For each operation both forms' errors, and how often the asymptotic SINR was clamped."""
    operations = results.settings["operation"]
    drawn = {f"accuracy_vs_users_{operation}": _error_figure(results, operation) for operation in operations}
    figure, panels = operation_panels(operations, 1.3)
    for operation, axes in panels.items():
        axes.set_ylabel("Clamped SINRs (%)")
        entries = _draw_scenarios(axes, results, 0, operation=operation, metric="clamped_percent")
    style.legend(figure, entries)
    load_axis(figure, results.settings["num_users"])
    return drawn | {"clamped": figure}


def _error_figure(results: Results, operation: str) -> Figure:
    figure, panels = operation_panels([operation], 2.4)
    axes = panels[operation]
    axes.set_ylabel(MNAE_LABEL)
    point, kinds = {"operation": operation, "metric": "mnae_percent"}, {}
    for dash, method in enumerate(("asymptotic", "ergodic")):
        scenarios = _draw_scenarios(axes, results, dash, method=method, **point)
        kinds[method.capitalize()] = style.look(dash=dash)
    noise = style.select(results.table, method="monte_carlo", **point).groupby("num_users")["mean"].max()
    kinds["Sampling error"] = {"color": "0.6", "linestyle": ":"}
    axes.plot(noise.index, noise, **kinds["Sampling error"])
    style.legend(figure, scenarios | kinds)
    load_axis(figure, results.settings["num_users"])
    return figure


def _draw_scenarios(axes: Axes, results: Results, dash: int, **point: str) -> dict[str, style.Look]:
    """A curve for each scenario of the run. Returns their entries for a legend."""
    entries = {}
    for correlation, pilots in itertools.product(results.settings["correlation"], results.settings["pilots"]):
        series = SCENARIOS.index((correlation, pilots))
        line = style.look(series, dash)
        style.curve(axes, results.table, "num_users", line, correlation=correlation, pilots=pilots, **point)
        entries[f"{correlation.capitalize()}, {pilots}"] = style.look(series)
    return entries


def files(_: Results) -> dict[str, str]:
    """The captions."""
    errors = (
        "The asymptotic form is compared with the instantaneous SE, and the ergodic form with the mean SE. "
        "That mean is sampled; the grey line is its own error in the noisiest scenario, so an ergodic error "
        f"near that line is an overestimate. {FEWER_DROPS}"
    )
    captions = {
        f"accuracy_vs_users_{each}": f"{each.capitalize()} operation. {errors}" for each in OPERATIONS
    }
    clamped = (
        "Share of the asymptotic SINRs (per serving link if distributed) that came out negative and were set "
        "to 0. A UE with no positive SINR left has an error of 100%."
    )
    return caption_file(captions | {"clamped": clamped})
