"""Spreads drops over worker processes, each with one BLAS thread."""

import os
import re
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from typing import Any, TypeVar

import joblib
from joblib.parallel import LokyBackend
from threadpoolctl import threadpool_limits

from xlmimo.study.errors import RunError, note
from xlmimo.study.processes import become_worker

Result = TypeVar("Result")


class WorkerDiedError(RunError):
    """A worker process ended in the middle of a drop."""


def compute(
    function: Callable[[int], Result], indices: Sequence[int], n_jobs: int, backend: Any = None
) -> Generator[tuple[int, Result], None, None]:
    """Each drop's index and result, as they finish. With n_jobs=1 they are computed in this process."""
    if n_jobs == 1:
        for index in indices:
            with threadpool_limits(1):
                result = function(index)
            yield index, result
        return
    unfinished: set[int] = set()
    try:
        yield from _on_workers(function, indices, n_jobs, backend, unfinished)
    except BrokenProcessPool:
        # One death ends all workers, so only a drop that runs alone shows whose fault it was.
        for index in sorted(unfinished):
            try:
                yield from _on_workers(function, [index], n_jobs, backend, set())
            except BrokenProcessPool as error:
                raise WorkerDiedError(f"drop {index}: {_cause(error)}") from None
        raise WorkerDiedError(
            "a worker process died, but no drop ends one when it runs alone, so memory may have run out: "
            "run again with a lower parallel.n_jobs or max_memory_gb"
        ) from None


def loky_backend(**options: Any) -> Any:
    """joblib's processes, made to end with this one."""
    return LokyBackend(initializer=become_worker, initargs=(os.getpid(),), **{"nesting_level": 0} | options)


def worker_count(asked: int, fit: int, side_by_side: int = 1) -> int:
    """Of the `asked` (-1 is one per core), as many as fit in memory, for one of several jobs on a machine."""
    cores: int = joblib.cpu_count()
    share = max(1, cores // side_by_side)
    wanted = share if asked == -1 else asked
    if side_by_side > 1 and wanted > share:
        note(f"parallel.n_jobs={asked}: using {share}, as {side_by_side} jobs share {cores} cores")
        wanted = share
    fit = max(1, fit // side_by_side)
    if wanted > fit:
        note(f"using {fit} of {wanted} workers, as no more fit in memory (max_memory_gb sets the limit)")
    return min(wanted, fit)


def _on_workers(
    function: Callable[[int], Result], indices: Sequence[int], n_jobs: int, backend: Any, unfinished: set[int]
) -> Iterator[tuple[int, Result]]:
    def calls() -> Iterator[Any]:
        for index in indices:
            unfinished.add(index)
            yield joblib.delayed(_numbered)(function, index)

    warnings.filterwarnings("ignore", r"\d+ tasks ", module="joblib")  # the ones that an error cancels
    # An explicit backend also gives processes inside another joblib job, and not threads.
    # One drop a batch, so that each can be stored as soon as it is done.
    pool = joblib.Parallel(n_jobs, backend or loky_backend(), return_as="generator_unordered", batch_size=1)
    with closing(pool(calls())) as finished:
        for index, result in finished:
            unfinished.remove(index)
            yield index, result


def _numbered(function: Callable[[int], Result], index: int) -> tuple[int, Result]:
    return index, function(index)


def _cause(error: BrokenProcessPool) -> str:
    if error.__cause__:  # the worker could not load what it was sent
        return "a worker could not load it: " + str(error.__cause__).strip('"\n').splitlines()[-1]
    code = re.search(r"exit codes of the workers are \{(.+?)\}", str(error))
    cause = f"it ends its process{f' with {code[1]}' if code else ''}, even when it runs alone"
    if code and "SIGKILL" in code[1]:
        return f"{cause}; that signal comes from os.kill, or from a system that has no more memory"
    return f"{cause}; look for os._exit, or a crash in compiled code"
