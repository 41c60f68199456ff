"""All drops of a comparison, on all cores. An entry that fails is left out, and the others go on."""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import closing
from functools import partial
from typing import Any

import pandas as pd

from xlmimo.comparison.checking import drop_bytes
from xlmimo.comparison.entries import Entry, entries
from xlmimo.comparison.randomness import kept_random_state
from xlmimo.comparison.trial import Job, Row, rows_and_causes
from xlmimo.radio_settings.size import size_settings
from xlmimo.study import memory
from xlmimo.study.settings import Settings
from xlmimo.study.workers import WorkerDiedError, Workers, compute, progress_bar, worker_count


def run(
    settings: Settings, options: Mapping[str, Any], started: Workers
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The rows of the entries that finished, by drop, and the cause for each entry that did not."""
    limit = memory.limit_bytes(options["max_memory_gb"])
    fit = memory.workers_that_fit(drop_bytes(settings), limit, size_settings(settings))
    everyone = tuple(entries(settings))
    rows: dict[int, list[Row]] = {}
    failed: dict[Entry, str] = {}
    with progress_bar("compare", settings["drops"]) as progress, kept_random_state(settings):
        for index, found in _drops(settings, worker_count(options["parallel.n_jobs"], fit), started, failed):
            progress.update(index not in rows)
            rows.setdefault(index, []).extend(found)
    left_out = {(entry.strategy, entry.rule) for entry in failed}
    kept = [
        {"drop": index} | row
        for index in sorted(rows)
        for row in rows[index]
        if (row["strategy"], row.get("power_control", everyone[0].rule)) not in left_out
    ]
    return pd.DataFrame(kept), {entry.name: failed[entry] for entry in everyone if entry in failed}


def _drops(
    settings: Settings, workers: int, started: Workers, failed: dict[Entry, str]
) -> Iterator[tuple[int, list[Row]]]:
    """Drops' rows as they finish. An entry that fails is added to `failed`, and gets no further drop."""
    everyone = tuple(entries(settings))
    jobs = deque((index, everyone) for index in range(settings["drops"]))

    def waiting() -> Iterator[Job]:
        while jobs:
            index, group = jobs.popleft()
            if left := tuple(entry for entry in group if entry not in failed):
                yield index, left

    while jobs:
        with closing(compute(partial(rows_and_causes, settings), waiting(), workers, started)) as answers:
            for (index, group), answer in answers:
                if isinstance(answer, WorkerDiedError) and len(group) > 1:
                    jobs.extendleft((index, (entry,)) for entry in group)  # each alone, to find the culprit
                    continue
                rows, causes = (
                    ([], {group[0]: str(answer)}) if isinstance(answer, WorkerDiedError) else answer
                )
                for entry, cause in causes.items():
                    failed.setdefault(entry, f"drop {index}: {cause}")
                yield index, rows
