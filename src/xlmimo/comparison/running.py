"""All drops of a comparison, on all cores. An entry that fails is left out, and the others go on."""

import sys
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import closing
from functools import partial
from pickle import PicklingError
from typing import Any

import pandas as pd
from tqdm import tqdm

from xlmimo.checks import InputError
from xlmimo.comparison.checking import drop_bytes
from xlmimo.comparison.entries import Entry, entries
from xlmimo.comparison.trial import Failure, Row, drop_rows, kept_random_state
from xlmimo.radio_settings.size import size_settings
from xlmimo.study import memory
from xlmimo.study.drop import Drop
from xlmimo.study.settings import Settings
from xlmimo.study.workers import WorkerDiedError, compute, worker_count

Job = tuple[int, tuple[Entry, ...]]  # a drop's index, and those who take part
Answer = tuple[list[Row], dict[Entry, str]]  # its rows, and the cause of each failure


def run(settings: Settings, options: Mapping[str, Any]) -> tuple[pd.DataFrame, dict[str, str]]:
    """The rows of the entries that finished, by drop, and the cause for each entry that did not."""
    limit = memory.limit_bytes(options["max_memory_gb"])
    fit = memory.workers_that_fit(drop_bytes(settings), limit, size_settings(settings))
    everyone, drops = tuple(entries(settings)), settings["drops"]
    rows: dict[Job, list[Row]] = {}
    failed: dict[Entry, str] = {}
    begun: set[int] = set()
    jobs = deque((index, everyone) for index in range(drops))

    def waiting() -> Iterator[Job]:
        while jobs:
            index, group = jobs.popleft()
            if left := tuple(entry for entry in group if entry not in failed):
                yield index, left

    workers = worker_count(options["parallel.n_jobs"], fit)
    pause = 0.1 if sys.stderr.isatty() or "ipykernel" in sys.modules else 10  # keeps log files short
    with tqdm(desc="compare", total=drops, unit="drop", mininterval=pause) as progress, kept_random_state():
        while jobs:
            for (index, group), answer in _answers(settings, waiting(), workers):
                if not isinstance(answer, WorkerDiedError):
                    rows[index, group], causes = answer
                elif len(group) > 1:  # each alone, to find the culprit
                    jobs.extendleft((index, (entry,)) for entry in group)
                    continue
                else:
                    causes = {group[0]: str(answer)}
                failed.update({e: f"drop {index}: {cause}" for e, cause in causes.items() if e not in failed})
                progress.update(index not in begun)
                begun.add(index)
    keys = {(entry.strategy, entry.rule) for entry in failed}
    kept = [
        {"drop": job[0]} | row
        for job in sorted(rows, key=lambda job: job[0])
        for row in rows[job]
        if (row["strategy"], row.get("power_control", everyone[0].rule)) not in keys
    ]
    return pd.DataFrame(kept), {entry.name: failed[entry] for entry in everyone if entry in failed}


def _answers(
    settings: Settings, jobs: Iterator[Job], workers: int
) -> Iterator[tuple[Job, Answer | WorkerDiedError]]:
    try:
        with closing(compute(partial(_answer, settings), jobs, workers)) as answers:
            yield from answers
    except PicklingError as error:
        cause = str(error.__cause__ or error).strip('"\n').splitlines()[-1]
        raise InputError(
            f"a method cannot be sent to other processes ({cause}): give parallel={{'n_jobs': 1}}"
        ) from None


def _answer(settings: Settings, job: Job) -> Answer:
    found = list(drop_rows(settings, Drop(settings["seed"], job[0]), job[1]))
    causes = {each.entry: each.cause for each in found if isinstance(each, Failure)}
    return [each for each in found if not isinstance(each, Failure)], causes
