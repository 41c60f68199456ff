"""The figures and their captions."""

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from xlmimo.experiments.shared.panels import load_axis, operation_panels
from xlmimo.experiments.shared.paper import MNAE_LABEL
from xlmimo.pipeline import Results, Settings
from xlmimo.study import style
from xlmimo.study.captions import caption_file
from xlmimo.study.statistics import aggregate

_FORMS = {
    "asymptotic": "Asymptotic",
    "ergodic": "Ergodic",
    "switched": "Switched",
    "fixed_point": "Fixed point",
}
_TIMED_LOAD = 16


def figures(results: Results) -> dict[str, Figure]:
    """The error against the load, and against time at one load, averaged over the scenarios."""
    settings = results.settings
    table = aggregate(results.samples.drop(columns=["correlation", "pilots"]))
    labels = _FORMS | {f"monte_carlo_{n}": f"Monte Carlo, {n}" for n in settings["few_realizations"]}
    by_load, load_panels = operation_panels(settings["operation"], 2.0)
    by_time, time_panels = operation_panels(settings["operation"])
    looks = {method: style.look(n, 0 if method in _FORMS else 2) for n, method in enumerate(labels)}
    looks["switched"] |= {"linestyle": "--", "markerfacecolor": "none"}  # it lies on one of the other two
    for operation in settings["operation"]:
        load_axes, time_axes = load_panels[operation], time_panels[operation]
        style.log_axis(load_axes, MNAE_LABEL)
        style.log_axis(time_axes, MNAE_LABEL)
        time_axes.set_xscale("log")
        time_axes.xaxis.set(
            major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter=NullFormatter()
        )
        for method, look in looks.items():
            rows = style.select(table, operation=operation, method=method)
            style.curve(load_axes, rows, "num_users", look, metric="mnae_percent")
            error, cost = (
                style.select(rows, num_users=_timed_load(settings), metric=metric)
                for metric in ("mnae_percent", "time_ms")
            )
            style.curve(time_axes, error.assign(time_ms=cost["mean"].item()), "time_ms", look)
    load_axis(by_load, settings["num_users"])
    by_time.axes[-1].set_xlabel(f"Time for all $U = {_timed_load(settings)}$ UEs (ms)")
    style.legend(by_load, {labels[method]: look for method, look in looks.items()})
    style.legend(by_time, {labels[method]: look | {"linestyle": "none"} for method, look in looks.items()})
    return {"predictors": by_load, "predictors_time": by_time}


def _timed_load(settings: Settings) -> int:
    return int(min(settings["num_users"], key=lambda load: abs(load - _TIMED_LOAD)))


def files(results: Results) -> dict[str, str]:
    """The captions."""
    return caption_file(
        {
            "predictors": "Error of each UE's predicted mean SE, averaged over the run's kinds of scattering "
            "and pilots. It includes the sampling error of the reference, which has "
            f"{results.settings['realizations']} realizations; the fixed point can lie on that floor."
            " Switched follows the paper's table. "
            "Monte Carlo is labelled with its number of realizations.",
            "predictors_time": "The same error against the time on one thread of the machine that made this "
            "run, with channel estimation. Lower left is better.",
        }
    )
