"""Many problems as stacked arrays."""

import json
import math
import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from xlmimo.allocation.lookup import PowerRule, Strategy, name_of
from xlmimo.allocation.power import control_power
from xlmimo.allocation.power.downlink import fractional
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.terms import Terms, from_arrays
from xlmimo.channel.files.disk import PathLike
from xlmimo.comparison import entries
from xlmimo.comparison.checking import drop_bytes
from xlmimo.comparison.problems import Problems
from xlmimo.learning import files
from xlmimo.learning.plans import checked_problems, handed_to_a_rule
from xlmimo.learning.table import Arrays, Table
from xlmimo.link.allocation import Allocation, pilot_power, transmit_power
from xlmimo.memory import size
from xlmimo.radio_settings.size import size_settings
from xlmimo.study.errors import RunError, note
from xlmimo.study.memory import limit_bytes, workers_that_fit
from xlmimo.study.settings import Settings
from xlmimo.study.workers import WorkerDiedError, compute, progress_bar, worker_count

_PROBES, _PROBE_SECONDS = 16, 2  # the size is told from these first networks, as their slots differ in number
_LARGEST_JOB = 50  # networks; more would save little on messages, and leave workers idle at the end


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """A sequence of dictionaries, one for each network, as `torch.utils.data.DataLoader` takes it.

    arrays: by name, with the networks along the first axis; docs/learning.md lists them.
    settings: all that it was made with, by dotted name.
    """

    arrays: Arrays
    settings: dict[str, Any]

    def __len__(self) -> int:
        return len(self.arrays["gain"])

    def __getitem__(self, index: Any) -> Any:
        """One network's arrays; for a slice or a list of indices, a batch; for a name, that whole array."""
        if isinstance(index, str):
            return self.arrays[index]
        return {name: array[index] for name, array in self.arrays.items()}

    @staticmethod
    def terms(batch: Mapping[str, Any]) -> Terms:
        """The power terms in one network's or a batch's arrays or tensors."""
        return from_arrays(batch)

    def save(self, path: PathLike) -> None:
        """Write .npz or .mat, for `load_dataset`. In a .mat file, pilots and subarrays count from 1."""
        files.save(self.arrays, self.settings, path)

    def __repr__(self) -> str:
        return f"<{len(self):,} {self.settings['split']} networks with {', '.join(self.arrays)}>"


def dataset(
    n: int,
    split: str = "train",
    *,
    strategy: Strategy = "cell_free_greedy",
    labels: PowerRule | None = None,
    **settings: Any,
) -> Dataset:
    """The gains, pilots, serving sets and power terms of `problems(n, split)`, made on all cores.

    After the first few it says how large the result will be, and it refuses one that cannot fit in memory.

    strategy: gives the pilots and serving sets, just as when `compare` ranks power rules after it.
    labels: a power rule, by name or as a function. Its answer is added as `power` and `pilot_power`.
        No UE is left out afterwards, so under `min_se` a label may miss that floor.
    settings: those of `compare`, with one value each.
    """
    drawn = checked_problems(n, split, strategy, labels, settings)
    limit = limit_bytes(drawn.options["max_memory_gb"])
    fit = workers_that_fit(drop_bytes(drawn.settings), limit, size_settings(drawn.settings))
    table = Table(n, limit)
    made, until = 0, time.monotonic() + _PROBE_SECONDS
    while made < min(n, _PROBES) and time.monotonic() < until:
        table.put(made, _row(drawn, made))
        made += 1
    note(f"the data set of {n:,} networks will take about {size(max(table.nbytes, 1e6))}")

    workers = worker_count(drawn.options["parallel.n_jobs"], int(fit * table.share_left))
    step = min(math.ceil(n / (4 * workers)), _LARGEST_JOB)
    jobs = [range(start, min(start + step, n)) for start in range(made, n, step)]
    with (
        closing(compute(partial(_rows, drawn), jobs, workers)) as answers,
        progress_bar("dataset", n, "network") as progress,
    ):
        progress.update(made)
        for places, rows in answers:
            if isinstance(rows, WorkerDiedError):
                raise RunError(f"one of the networks {places[0]} to {places[-1]} failed: {rows}")
            for place, row in zip(places, rows, strict=True):
                table.put(place, row)
            progress.update(len(places))
    return Dataset(table.arrays, json.loads(json.dumps(dict(drawn.settings), default=name_of)))


def load_dataset(path: PathLike) -> Dataset:
    """A data set from the .npz or .mat file that its `save` wrote."""
    return Dataset(*files.load(path))


def _rows(drawn: Problems, places: range) -> list[Arrays]:
    return [_row(drawn, place) for place in places]


def _row(drawn: Problems, place: int) -> Arrays:
    problem, plan = handed_to_a_rule(drawn, place)
    row = {
        "gain": problem.network.gain,
        "user_positions": problem.user_positions,
        "subarray_positions": problem.subarray_positions,
        "pilots": plan.pilots,
        "pilot_length": plan.pilot_length,
        "serving": plan.serving & plan.scheduled[:, None],
        **vars(problem.power_terms(plan)),
        **_labels(drawn.settings, problem, plan),
    }
    arrays = {name: np.asarray(value) for name, value in row.items() if value is not None}
    return {name: each.astype(np.float32) if each.dtype == float else each for name, each in arrays.items()}


def _labels(settings: Settings, problem: Problem, plan: Allocation) -> dict[str, Any]:
    if (rule := entries.rule(settings, entries.rule_names(settings)[0])) is None:
        return {}
    answer = control_power(replace(problem, power_control=rule), plan)
    power = answer.downlink_power
    if problem.scheme.direction == "uplink":
        power = transmit_power(problem.network, answer) * answer.scheduled
    elif power is None:  # the rule left the default powers
        power = fractional(problem, answer).downlink_power
    return {"power": power, "pilot_power": pilot_power(problem.network, answer)}
