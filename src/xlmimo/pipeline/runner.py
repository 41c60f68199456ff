"""Runs one job: computes the missing drops, aggregates them and fills the run's folder."""

from collections.abc import Mapping
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from xlmimo.checks import InputError
from xlmimo.pipeline.publish.figures import render_once
from xlmimo.pipeline.publish.folder import RunFolder
from xlmimo.pipeline.run.filling import CachedDrops, fill_caches
from xlmimo.pipeline.run.job import Job
from xlmimo.pipeline.run.task import DropError
from xlmimo.pipeline.run.watching import watching
from xlmimo.study import statistics
from xlmimo.study.errors import describe
from xlmimo.study.processes import limit_threads, stop_if_signalled
from xlmimo.study.results import Results


def run_job(job: Job, path: Path) -> RunFolder:
    """Everything but the logging to MLflow. A failure is not raised: it is the folder's `error`."""
    folder = RunFolder(path)
    faults: list[str] = []
    with ExitStack() as stack:
        try:
            limit_threads()
            stack.enter_context(folder.reserved())
            folder.start(job)
            drops = fill_caches(job)
            failures = {value: _keep(job, value, error, folder) for value, error in drops.failed.items()}
            faults += failures.values()
            if drops.caches:
                folder.failed = failures
                with watching(job.task.sources):
                    _publish(job, drops, folder)
        except Exception as error:
            stop_if_signalled()
            faults.append(describe(error))
        folder.error = "\n".join(faults) or None
        if folder.error and "experiment" in folder.record:  # or the folder is still someone else's
            with suppress(OSError):
                folder.update(error=folder.error)
    return folder


def _keep(job: Job, value: Any, error: DropError, folder: RunFolder) -> str:
    """Save what a failed drop attached, and return its message."""
    for attachment in error.attached:
        folder.write(attachment.name, attachment.content)
    axis = job.options.get("study.separately")
    kept = ", ".join(str(folder.path / attachment.name) for attachment in error.attached)
    return (f"{axis}={value}, " if axis else "") + str(error) + (f"\nKept: {kept}" if kept else "")


def _publish(job: Job, drops: CachedDrops, folder: RunFolder) -> None:
    results = _aggregate(job, drops, folder.failed)
    folder.write_results(job.study, results)
    if hasattr(job.study, "figures"):
        folder.write_figures(render_once(job, drops.caches, lambda: job.study.figures(results)))
    if hasattr(job.study, "summary") and (summary := job.study.summary(results)):
        print(summary)
    derived = {"derived": drops.derived} if drops.derived else {}
    keys = " ".join(each.folder.name for each in drops.caches)
    folder.update(finished=True, cache=keys, computed_drops=drops.computed, **derived)
    print(f"{job.experiment}: {drops} -> {folder.path}")


def _aggregate(job: Job, drops: CachedDrops, failed: Mapping[Any, str]) -> Results:
    @cache
    def read_samples() -> pd.DataFrame:
        return statistics.collect_samples(drops.rows())

    settings = job.settings.with_values(drops.derived)
    if hasattr(job.study, "summarise"):
        table = job.study.summarise(read_samples().copy(), settings)
    else:
        table = statistics.aggregate_drops(drops.rows())
    last = ["metric", *statistics.STATISTICS]
    if table.empty or not set(last) <= set(table.columns):
        raise InputError(f"{job.experiment} must give at least one row, with the columns {', '.join(last)}")
    table = table[[*table.columns.drop(last), *last]].reset_index(drop=True)
    return Results(table, settings, read_samples, drops.attachments, failed, job.overrides)
