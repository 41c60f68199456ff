"""The figures of the joint experiment."""

import numpy as np
from matplotlib.figure import Figure

from xlmimo.experiments.shared.panels import operation_panels
from xlmimo.pipeline import Results
from xlmimo.study import style

_LABELS = {
    "max_min": "Algorithm 2 or 3",
    "joint": "Joint",
    "max_min_power": "Algorithm + power",
    "joint_power": "Joint + power",
}
# A colour for each strategy and a dash pattern for each power control, so that like stands beside like.
_LOOKS = {strategy: style.look(number % 2, number // 2) for number, strategy in enumerate(_LABELS)}
_LEGEND = {_LABELS[strategy]: look for strategy, look in _LOOKS.items()}
_INGREDIENTS = {
    "max_min": "Algorithm 2 or 3",
    "pilots_only": "+ pilots",
    "subarrays_only": "+ subarrays",
    "joint": "+ both (joint)",
    "max_min_power": "+ power",
    "joint_power": "+ all three",
}
_PLANS = _LABELS | {
    "max_min_power_aware": "Algorithm + power, aware",
    "joint_power_aware": "Joint + power, aware",
}


def figures(results: Results, users: int) -> dict[str, Figure]:
    """users: the K that is studied in detail."""
    networks = {"min_se": "Ideal network", "min_se_realistic": "Realistic"}
    drawn = {
        "joint": _against_users(results),
        "joint_realistic": _dots(results, users, _PLANS, networks, "Minimum SE"),
        "joint_ingredients": _dots(
            results, users, _INGREDIENTS, {"min_se": "Minimum SE", "mean_se": "Mean SE"}, "SE"
        ),
        "joint_cdf": _distribution(results),
    }
    return drawn | ({"joint_admission": _admission(results, users)} if "threshold" in results.table else {})


def _against_users(results: Results) -> Figure:
    figure, panels = operation_panels(results.settings["operation"])
    for operation, axes in panels.items():
        for strategy, look in _LOOKS.items():
            point = {"metric": "min_se", "operation": operation, "strategy": strategy}
            style.curve(axes, results.table, "num_users", look, **point)
        axes.set_ylabel("Minimum SE (bit/s/Hz)")
        axes.set_ylim(bottom=0)
    style.count_axis(figure.axes[-1], "UEs $K$", results.settings["num_users"])
    style.legend(figure, _LEGEND)
    return figure


def _dots(
    results: Results, users: int, strategies: dict[str, str], metrics: dict[str, str], axis: str
) -> Figure:
    """Two metrics with their intervals, in one row for each strategy. Both are given with their labels."""
    figure, panels = operation_panels(results.settings["operation"], 1.4)
    looks = {metric: style.look(number) for metric, number in zip(metrics, (2, 3), strict=True)}
    for operation, axes in panels.items():
        for offset, (metric, look) in zip((-0.12, 0.12), looks.items(), strict=True):
            rows = style.select(results.table, num_users=users, operation=operation, metric=metric)
            rows = rows.set_index("strategy").loc[list(strategies)]
            places = np.arange(len(rows)) + offset
            axes.hlines(places, rows["ci_low"], rows["ci_high"], color=look["color"], linewidth=0.8)
            axes.plot(rows["mean"].to_numpy(), places, **look)
        axes.set_yticks(range(len(strategies)), list(strategies.values()))
        axes.set_ylim(len(strategies) - 0.5, -0.5)
    figure.axes[-1].set_xlabel(f"{axis} (bit/s/Hz)")
    figure.axes[-1].set_xlim(left=0)
    style.legend(figure, {metrics[metric]: look for metric, look in looks.items()})
    return figure


def _distribution(results: Results) -> Figure:
    figure, panels = operation_panels(results.settings["operation"])
    rows = style.select(results.table, metric="cdf")
    for operation, axes in panels.items():
        for strategy, look in _LOOKS.items():
            style.curve(axes, rows, "se", look | {"markevery": 3}, operation=operation, strategy=strategy)
        axes.set(ylabel="Share of UEs", ylim=(-0.03, 1.03))
    highest = rows["se"][rows["mean"] < 1].to_numpy(float).max(initial=0)
    figure.axes[-1].set(xlabel="SE (bit/s/Hz)", xlim=(0, highest + 1))
    style.legend(figure, _LEGEND)
    return figure


def _admission(results: Results, users: int) -> Figure:
    figure, panels = operation_panels(results.settings["operation"])
    for operation, axes in panels.items():
        for strategy, look in _LOOKS.items():
            point = {"metric": "admitted_users", "operation": operation, "strategy": strategy}
            style.curve(axes, results.table, "threshold", look, **point)
        axes.set(ylabel="UEs admitted", ylim=(-0.03 * users, 1.05 * users))
        axes.locator_params(axis="y", integer=True, nbins=4)
    figure.axes[-1].set_xlabel("Threshold (bit/s/Hz)")
    style.legend(figure, _LEGEND)
    return figure
