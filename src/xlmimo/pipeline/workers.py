"""Spreads drops over processes."""

import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence

import joblib
import psutil

from xlmimo.pipeline.job import Job
from xlmimo.pipeline.task import Task


def compute(task: Task, indices: Sequence[int], job: Job) -> Iterator[tuple[int, bytes]]:
    """The drops as they finish."""
    asked = job.options["parallel.n_jobs"]
    count = min(joblib.cpu_count() if asked == -1 else asked, job.max_workers)
    # One drop a batch: each is stored as soon as it is done.
    parallel = joblib.Parallel(
        count if len(indices) > 1 else 1,
        backend="loky",
        batch_size=1,
        return_as="generator_unordered",
        initializer=follow_parent,
        initargs=(os.getpid(),),
    )
    yield from parallel(joblib.delayed(task)(index) for index in indices)


def follow_parent(pid: int) -> None:
    """End this process when another one ends, however that happens. Ctrl-C is left to the parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        try:
            parent = psutil.Process(pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        except psutil.NoSuchProcess:
            pass
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
