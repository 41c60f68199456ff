"""Runs one job: computes the missing drops, aggregates them and fills the run's folder."""

import json
import sys
from functools import cache
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from xlmimo.checks import InputError
from xlmimo.pipeline import statistics, workers
from xlmimo.pipeline.cache import DropCache
from xlmimo.pipeline.folder import RunFolder
from xlmimo.pipeline.job import Job
from xlmimo.pipeline.results import Results
from xlmimo.pipeline.storage import check_writable, write_atomically
from xlmimo.pipeline.task import Task, build_task


def run(job: Job, path: Path) -> None:
    """Everything but the logging to MLflow, which reads the finished folder."""
    task = build_task(job)
    drops = DropCache(job.outputs / "cache" / task.key)
    folder = RunFolder(path)
    folder.start(job)
    computed = _simulate(job, task, drops)
    results = _aggregate(job, drops)
    folder.write_results(job.study, results)
    folder.finish(cache=task.key, computed_drops=computed)
    if hasattr(job.study, "summary"):
        print(job.study.summary(results))
    print(f"{job.experiment}: {computed} drops computed, {job.settings['drops'] - computed} reused -> {path}")


def _simulate(job: Job, task: Task, drops: DropCache) -> int:
    total = job.settings["drops"]
    missing = drops.missing(total)
    if not missing:
        return 0
    check_writable(drops.folder)
    write_atomically(drops.folder / "key.json", json.dumps(task.identity, indent=1))
    pause = 0.1 if sys.stderr.isatty() else 10  # keeps log files short
    done = total - len(missing)
    with tqdm(desc=job.experiment, total=total, initial=done, unit="drop", mininterval=pause) as progress:
        for index, encoded in workers.compute(task, missing, job):
            drops.store(index, encoded)
            progress.update()
    return len(missing)


def _aggregate(job: Job, drops: DropCache) -> Results:
    @cache
    def read_samples() -> pd.DataFrame:
        return statistics.collect_samples(drops.rows(job.settings["drops"]))

    if hasattr(job.study, "summarise"):
        table = job.study.summarise(read_samples().copy(), job.settings)
    else:
        table = statistics.aggregate_drops(drops.rows(job.settings["drops"]))
    last = ["metric", *statistics.STATISTICS]
    if table.empty or not set(last) <= set(table.columns):
        raise InputError(f"{job.experiment} must give at least one row, with the columns {', '.join(last)}")
    table = table[[*table.columns.drop(last), *last]].reset_index(drop=True)
    return Results(table, job.settings, read_samples)
