"""Spreads drops over worker processes, each with one BLAS thread."""

import os
import re
import sys
import threading
import uuid
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from importlib import import_module
from itertools import islice
from pickle import PicklingError
from typing import Any, TypeVar

import joblib
from joblib.externals.loky import ProcessPoolExecutor
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from xlmimo.checks import InputError
from xlmimo.study.errors import RunError, note
from xlmimo.study.processes import ONE_THREAD, become_worker

Item = TypeVar("Item")
Result = TypeVar("Result")

_held: dict[str, Callable[[Any], Any]] = {}  # in a worker: the function that it was last sent, by its token


class WorkerDiedError(RunError):
    """A worker process ended in the middle of an item."""


class _NotHeldError(Exception):
    """The worker asks for the function, which may be large and so is not sent with every item."""


class Workers:
    """Each process has its own executor and one item at a time, so a death is that item's alone."""

    def __init__(self) -> None:
        self._idle: list[Any] = []

    def prepare(self, module: str) -> None:
        """Start one process on importing a module, so that a second core works while the caller sets up."""
        self._idle.append(_new_worker())
        self._idle[-1].submit(_load, module)

    def compute(
        self, function: Callable[[Item], Result], items: Iterable[Item], count: int
    ) -> Generator[tuple[Item, Result | WorkerDiedError], None, None]:
        """Each item with its result, as they finish. An item is taken when a process is free for it."""
        token, waiting = uuid.uuid4().hex, iter(items)
        busy: dict[Future[Result], tuple[Any, Item]] = {}

        def feed() -> None:
            for item in islice(waiting, count - len(busy)):
                worker = self._idle.pop() if self._idle else _new_worker()
                busy[worker.submit(_call, token, None, item)] = worker, item

        self.close(keep=count)
        try:
            feed()
            while busy:
                done = next(iter(wait(busy, return_when=FIRST_COMPLETED).done))
                (worker, item), error = busy.pop(done), done.exception()
                if isinstance(error, _NotHeldError):
                    busy[worker.submit(_call, token, function, item)] = worker, item
                elif isinstance(error, BrokenProcessPool):
                    yield item, WorkerDiedError(_cause(error))
                    feed()
                else:
                    self._idle.append(worker)
                    if isinstance(error, PicklingError):
                        raise InputError(
                            f"a method cannot be sent to other processes ({_last_line(error)}): "
                            "give parallel={'n_jobs': 1}"
                        ) from None
                    result = done.result()
                    feed()
                    yield item, result
        finally:
            for worker, _ in busy.values():
                worker.shutdown(kill_workers=True)

    def close(self, keep: int = 0) -> None:
        """End the processes."""
        while len(self._idle) > keep:
            self._idle.pop().shutdown(wait=False)


def compute(
    function: Callable[[Item], Result], items: Iterable[Item], n_jobs: int, started: Workers | None = None
) -> Generator[tuple[Item, Result | WorkerDiedError], None, None]:
    """`Workers.compute` on processes that then end, `started` ones first; with n_jobs=1, in this one."""
    if n_jobs > 1:
        with closing(started or Workers()) as workers:
            yield from workers.compute(function, items, n_jobs)
        return
    for item in items:
        with threadpool_limits(1):
            result = function(item)
        yield item, result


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


def progress_bar(label: str, total: int, unit: str = "drop", initial: int = 0) -> "tqdm[Any]":
    """Lively in a terminal or a notebook, and sparing in a log file."""
    pause = 0.1 if sys.stderr.isatty() or "ipykernel" in sys.modules else 10
    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which a killed process leaks
    return tqdm(desc=label, total=total, initial=initial, unit=unit, mininterval=pause)


def _new_worker() -> Any:
    return ProcessPoolExecutor(1, initializer=become_worker, initargs=(os.getpid(),), env=ONE_THREAD)


def _load(module: str) -> None:
    import_module(module)


def _call(token: str, function: Callable[[Any], Any] | None, item: Any) -> Any:
    if function is not None:
        _held.clear()
        _held[token] = function
    if token not in _held:
        raise _NotHeldError
    return _held[token](item)


def _last_line(error: BaseException) -> str:
    """Of the traceback that loky gives as an error's cause."""
    return str(error.__cause__ or error).strip('"\n').splitlines()[-1]


def _cause(error: BrokenProcessPool) -> str:
    if error.__cause__:
        return f"a worker could not load it: {_last_line(error)}"
    code = re.search(r"exit codes of the workers are \{(.+?)\}", str(error))
    cause = "its process ended" + (f" with {code[1]}" if code else "")
    if code and "SIGKILL" in code[1]:
        return f"{cause}, which kill sends, as does a system that is out of memory"
    return f"{cause}: look for os._exit, or a crash in compiled code"
