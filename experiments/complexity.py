"""The operation counts of Corollaries 1 and 2, beside the time that this library takes."""

import itertools
import timeit
from collections.abc import Iterator
from functools import partial

from matplotlib.figure import Figure

from xlmimo.allocation.selection import select_subarrays
from xlmimo.experiments.shared.accuracy import Row, antenna_counts, check_antennas, first_users
from xlmimo.experiments.shared.paper import ANTENNAS_LABEL
from xlmimo.link.allocation import OPERATIONS
from xlmimo.link.estimation import estimate
from xlmimo.pipeline import Drop, Results, Settings
from xlmimo.study import style
from xlmimo.study.captions import caption_file
from xlmimo.uplink.closed_forms import asymptotic_sinr, ergodic_sinr
from xlmimo.uplink.operation_counts import asymptotic_multiplications, ergodic_multiplications

_FORMS = {"asymptotic": asymptotic_sinr, "ergodic": ergodic_sinr}
_REPEATS = 3  # the fastest counts: the others met a cold cache or another process

check = check_antennas


def simulate(settings: Settings, drop: Drop) -> Iterator[Row]:
    """Real multiplications and microseconds per UE. Like the corollaries, the times leave out estimation."""
    users, size = settings["num_users"], settings["subarrays_per_user"]
    for antennas in settings["array.antennas"]:
        network = settings.network(drop, antennas=antennas)
        serving, count = select_subarrays(network, size), network.num_antennas
        estimates = estimate(network, first_users(serving, users, settings["pilots"], drop))
        for operation in settings["operation"]:
            multiplications = {
                "asymptotic": asymptotic_multiplications(operation, count, size, users),
                "ergodic": ergodic_multiplications(operation, count, size),
            }
            for method, form in _FORMS.items():
                seconds = min(
                    timeit.repeat(partial(form, estimates, serving, operation), repeat=_REPEATS, number=1)
                )
                point = {"antennas": count, "operation": operation, "method": method}
                yield point | {"metric": "multiplications", "value": multiplications[method]}
                yield point | {"metric": "time_us", "value": 1e6 * seconds / users}


def figures(results: Results) -> dict[str, Figure]:
    """Counts above, times below."""
    operations = {OPERATIONS.index(operation): operation for operation in results.settings["operation"]}
    figure, panels = style.panels(["Corollaries 1 and 2", "Measured"], 1.7)
    panels[0].set(yscale="log", ylabel="Real multiplications per UE")
    style.log_axis(panels[1], "Time per UE (µs)")
    for axes, metric in zip(panels, ("multiplications", "time_us"), strict=True):
        for series, (dash, method) in itertools.product(operations, enumerate(_FORMS)):
            point = {"metric": metric, "operation": operations[series], "method": method}
            style.curve(axes, results.table, "antennas", style.look(series, dash), **point)
    style.count_axis(panels[-1], ANTENNAS_LABEL, antenna_counts(results.settings))
    entries = {operation.capitalize(): style.look(series) for series, operation in operations.items()}
    entries |= {method.capitalize(): style.look(dash=dash) for dash, method in enumerate(_FORMS)}
    style.legend(figure, entries)
    return {"complexity": figure}


def files(_: Results) -> dict[str, str]:
    """The caption."""
    caption = (
        "The corollaries' counts, and the time on one thread of the machine that made this run. The two need "
        "not be proportional: the counts assume dense matrices and leave out forming them, while the library "
        "forms them, uses their block structure and shares work between UEs. Other work on the machine "
        "inflates the times."
    )
    return caption_file({"complexity": caption})
