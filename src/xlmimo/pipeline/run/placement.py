"""Where a job's drops are computed: in this process, on this machine's workers, or on a Dask cluster."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import cache

from xlmimo.pipeline.run.job import Job
from xlmimo.pipeline.run.task import Answer, Task
from xlmimo.study.workers import WorkerDiedError, Workers, compute, worker_count

Answers = Generator[tuple[int, Answer | WorkerDiedError], None, None]
Compute = Callable[[Task, Sequence[int], bool], Answers]  # the last says whether it is a replay

_workers = Workers()  # all jobs of a command share them


@contextmanager
def workers_for(job: Job) -> Iterator[Compute]:
    """Gives a function from a task and indices to the drops, in the order in which they finish."""
    count = cache(lambda: worker_count(job.options["parallel.n_jobs"], job.max_workers, job.side_by_side))

    def on_this_machine(task: Task, indices: Sequence[int], replay: bool) -> Answers:
        # One drop is not worth a worker, unless its code is untried and might end this process.
        if (len(indices) == 1 and (replay or task.is_ours)) or count() == 1:
            return compute(task, indices, 1)
        return _workers.compute(task, indices, count())

    if address := job.options.get("parallel.address"):
        from xlmimo.pipeline.run.cluster import on_dask

        with on_dask(address) as on_the_cluster:
            yield lambda task, indices, _: on_the_cluster(task, indices)
    else:
        yield on_this_machine
