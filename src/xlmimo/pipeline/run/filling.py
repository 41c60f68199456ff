"""Computes the drops of a job that the cache lacks, after a replay of those that ran a user's code."""

import json
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from xlmimo.arrays import FloatArray
from xlmimo.disk import check_writable, write_atomically
from xlmimo.pipeline.run.cache import DropCache
from xlmimo.pipeline.run.job import Job
from xlmimo.pipeline.run.placement import Compute, workers_for
from xlmimo.pipeline.run.sources import FILE, Seen
from xlmimo.pipeline.run.task import DERIVED, Answer, DropError, Task
from xlmimo.study.drop import Point
from xlmimo.study.errors import LEFT_OUT
from xlmimo.study.processes import stop_if_signalled
from xlmimo.study.workers import WorkerDiedError, progress_bar

_UNCHANGED, _SAME, _STALE = "unchanged", "the same on a replay", "computed again, as a replay differed"


@dataclass
class CachedDrops:
    """A job's drops. It has a cache for each value of study.separately, or else one."""

    drops: int
    caches: list[DropCache] = field(default_factory=list)
    failed: dict[Any, DropError] = field(default_factory=dict)
    derived: dict[str, Any] = field(default_factory=dict)
    computed: int = 0
    reuse: dict[str, list[str]] = field(default_factory=dict)  # by what became of their stored drops

    def __str__(self) -> str:
        parts = [f"{how}: {', '.join(names)}" if any(names) else how for how, names in self.reuse.items()]
        details = f" ({'; '.join(parts)})" if parts else ""
        reused = self.drops * len(self.caches) - self.computed
        return f"{self.computed} drops computed, {reused} reused{details}"

    def rows(self) -> Iterator[tuple[tuple[Point, ...], FloatArray]]:
        """Each drop's points and values, in the order of their indices."""
        for index in range(self.drops):
            points, values = zip(*(each.rows(index) for each in self.caches), strict=True)
            yield sum(points[1:], points[0]), np.concatenate(values)

    def attachments(self, index: int) -> dict[str, str | bytes]:
        """What a drop attached, by name."""
        return {name: content for each in self.caches for name, content in each.attachments(index).items()}


def fill_caches(job: Job) -> CachedDrops:
    """Fill the caches. A value of study.separately that fails is left out, or else just its part that did."""
    done, axis = CachedDrops(job.settings["drops"]), job.options.get("study.separately")
    with ExitStack() as stack:
        workers = cache(lambda: stack.enter_context(workers_for(job)))  # a cached run needs none
        task = job.task
        if job.derives:
            deriving = replace(task.with_values({axis: ()}) if axis else task, derives=True)
            derived, *_ = _fill(job, deriving, 1, f"{job.experiment} (derive)", workers)
            done.derived = json.loads(derived.attachments(0)[DERIVED])
            task = task.with_values(done.derived)
        for value in job.settings[axis] if axis else [job.experiment]:
            alone = task.with_values({axis: (value,)}) if axis else task
            if filled := _fill_what_works(job, alone, value, done.failed, workers):
                drops, computed, how = filled
                done.caches.append(drops)
                done.computed += computed
                if how and (axis or how != _UNCHANGED):
                    done.reuse.setdefault(how, []).append(str(value) if axis else "")
    return done


def _fill_what_works(
    job: Job, task: Task, value: Any, failed: dict[Any, DropError], workers: Callable[[], Compute]
) -> tuple[DropCache, int, str] | None:
    """`_fill`, without each part that fails. It adds to `failed`, and gives None if the whole value does."""
    try:
        return _fill(job, task, job.settings["drops"], str(value), workers)
    except DropError as error:
        left_out = task.settings.get(LEFT_OUT, ())
        if error.part is None or error.part in left_out:
            failed[value] = error
            return None
        failed[f"{value} + {error.part}"] = error
        task = task.with_values({LEFT_OUT: (*left_out, error.part)})
    return _fill_what_works(job, task, value, failed, workers)


def _fill(
    job: Job, task: Task, total: int, label: str, workers: Callable[[], Compute]
) -> tuple[DropCache, int, str]:
    """The task's cache with all drops in it, how many it lacked, and what became of the stored ones."""
    drops = DropCache(job.outputs / "cache" / task.key, task.sources, total)
    how = _UNCHANGED if len(drops.missing()) < total else ""
    if how and not task.is_ours:  # it may depend on what nobody saw it read, such as weights through h5py
        replayed = list(_answers(task, drops.witnesses(), workers(), replay=True))
        how = _SAME if all(drops.agrees(index, encoded) for index, encoded, _ in replayed) else _STALE
        if how == _STALE:
            drops.discard()
    if missing := drops.missing():
        check_writable(drops.folder)
        write_atomically(drops.folder / "key.json", json.dumps(task.identity, indent=1))
        progress = progress_bar(label, total, initial=total - len(missing))
        with progress, closing(_answers(task, missing, workers())) as answers:
            for answer in answers:
                drops.store(*answer)
                progress.update()
    return drops, len(missing), how


def _answers(
    task: Task, indices: list[int], compute: Compute, replay: bool = False
) -> Generator[tuple[int, bytes, Seen], None, None]:
    waiting = dict.fromkeys(indices)
    while waiting:
        with closing(compute(task.for_worker(), list(waiting), replay)) as answers:
            for index, answer in answers:
                stop_if_signalled()
                if isinstance(answer, WorkerDiedError):
                    raise DropError(f"drop {index}: {answer}")
                if not _ran_our_sources(task, index, answer):
                    break
                if isinstance(answer.result, str):
                    raise DropError(answer.result, answer.attached, answer.part)
                del waiting[index]
                yield index, answer.result, answer.seen


def _ran_our_sources(task: Task, index: int, answer: Answer) -> bool:
    """If not, the worker lacked a module that nobody had asked for, and the next attempt takes it along."""
    differences = task.sources.differences(answer.seen)
    for lookup in differences:
        if lookup[0] == FILE or task.sources.find(lookup) is None:
            raise DropError(
                f"drop {index}: {lookup[0] or lookup[1]} changed during the run, or a worker has "
                "another copy of it: run the command again"
            )
    return not differences
