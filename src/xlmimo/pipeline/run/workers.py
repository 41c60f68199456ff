"""Spreads drops over processes on this machine, or over a Dask cluster."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from typing import Any

from xlmimo.pipeline.run.job import Job
from xlmimo.pipeline.run.task import Answer, DropError, Task
from xlmimo.study import workers

Compute = Callable[[Task, Sequence[int]], Generator[Answer, None, None]]


@contextmanager
def workers_for(job: Job) -> Iterator[Compute]:
    """Gives a function from a task and indices to the drops, in the order in which they finish."""
    address = job.options.get("parallel.address")
    count = cache(
        lambda: (
            -1
            if address
            else workers.worker_count(job.options["parallel.n_jobs"], job.max_workers, job.side_by_side)
        )
    )
    with ExitStack() as stack:
        # An explicit backend also gives processes inside a job of the joblib launcher, and not threads.
        new_backend: Callable[[], Any] = workers.loky_backend
        if address:
            from xlmimo.pipeline.run.cluster import dask_backends

            new_backend = stack.enter_context(dask_backends(address))

        def compute(task: Task, indices: Sequence[int]) -> Generator[Answer, None, None]:
            jobs = count() if address or len(indices) > 1 else 1
            try:
                with closing(workers.compute(task.for_worker(), indices, jobs, new_backend())) as finished:
                    yield from (answer for _, answer in finished)
            except workers.WorkerDiedError as error:
                raise DropError(str(error)) from None

        yield compute
