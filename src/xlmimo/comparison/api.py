"""The comparison as a Python call."""

import sys
import warnings
from collections.abc import Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any

from xlmimo.study.errors import RunError
from xlmimo.study.workers import Workers

if TYPE_CHECKING:
    from xlmimo.comparison.board import Board

_WORKERS_MODULE = "xlmimo.comparison.trial"


def compare(**settings: Any) -> "Board":
    """Rank strategies and power rules on the same drops, on all cores. Nothing is written or cached.

    The settings, their defaults and the numbers are those of `xlmimo experiment=compare`. Write a dotted
    one as `array={"antennas": 1}` or `**{"array.antennas": 1}`. A list of numbers makes an axis.

    strategy, power_control: one of our names, anything callable, "module.function", or a dictionary such
        as {"_target_": "random", "pilot_length": 2}. Several come as a list, or as a dictionary by label.
        Every strategy is ranked with every rule.
    options: such as {"alpha": [0.1, 0.2]}, for each strategy and rule with an argument of that name.
    rank_by, metrics, objective: what decides the rank, further columns, and what the methods aim at (by
        default `rank_by`). Each is a name such as "sum_se", or a function of (problem, allocation, se).
    pilot_length, max_users_per_subarray, subarrays_per_user: budgets. An entry above one gets no rank.
    min_se: a floor in bit/s/Hz, which adds the column outage.
    deployment: a name such as "cell_free", or a function of (num_users, seed) that returns a Network.
    parallel: {"n_jobs": 1} runs in this process, where a debugger works.

    An entry that raises or ends its process is left out with a warning; see `Board.failed`.
    """
    with closing(Workers()) as started:
        # The imports below take over a second, and so do a worker's.
        if _WORKERS_MODULE not in sys.modules and not _asks_for_one_process(settings):
            started.prepare(_WORKERS_MODULE)
        from xlmimo.comparison.board import Board
        from xlmimo.comparison.checking import check
        from xlmimo.comparison.keywords import call_text, read_settings
        from xlmimo.comparison.running import run

        checked, options = read_settings(settings)
        check(checked)
        rows, failed = run(checked, options, started)
    causes = [f"{name} failed in {cause}" for name, cause in failed.items()]
    if rows.empty:
        raise RunError("\n".join(causes))
    for cause in causes:
        warnings.warn(cause, stacklevel=2)
    return Board(checked, rows, failed, call_text(settings))


def _asks_for_one_process(settings: Mapping[str, Any]) -> bool:
    return bool(settings.get("parallel") == {"n_jobs": 1} or settings.get("parallel.n_jobs") == 1)
