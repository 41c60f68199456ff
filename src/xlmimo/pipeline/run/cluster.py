"""joblib's Dask backend, without the cases in which it hangs or computes on this machine."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import joblib

# joblib offers this backend by name only, and we must override three methods. pyproject.toml bounds it.
from joblib._dask import DaskDistributedBackend

from xlmimo.study.errors import RunError, note

_CONNECT_S = 10


class _Backend(DaskDistributedBackend):  # type: ignore[misc]
    def effective_n_jobs(self, n_jobs: int) -> int:
        # At 1 joblib would compute here. A longer queue also feeds workers that join later.
        return max(16, sum(self.client.nthreads().values()))

    def submit(self, func: Any, callback: Callable[[Any], None]) -> "Future[Any]":
        future: Future[Any] = super().submit(func, callback)

        def report_failure(done: "Future[Any]") -> None:
            """joblib never hears of a task that Dask gave up on, and would wait for ever."""
            if error := done.exception():
                callback(error)

        future.add_done_callback(report_failure)
        return future

    def retrieve_result_callback(self, out: Any) -> Any:
        if isinstance(out, BaseException):
            raise _unfinished(out)
        return super().retrieve_result_callback(out)


def _unfinished(error: BaseException) -> RunError:
    lost = isinstance(error, CancelledError | OSError)  # a drop's own errors come back as its answer
    cause = "the scheduler went away" if lost else " ".join(str(error).split())
    return RunError(f"Dask could not finish a drop: {cause} (finished drops are kept)")


@contextmanager
def on_dask(address: str) -> Iterator[Callable[[Any, Sequence[int]], Any]]:
    """Gives the counterpart of `Workers.compute` for the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise RunError("parallel=dask needs the cluster extra: see docs/clusters.md") from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise RunError(f"parallel.address={address}: no Dask scheduler answers there ({error})") from None
    with client:
        if not client.nthreads():  # type: ignore[no-untyped-call]
            note(f"waiting for a worker to join {address}")
        if max(client.nthreads().values(), default=1) > 1:  # type: ignore[no-untyped-call]
            note("a worker computes one drop at a time: start them with --nworkers N --nthreads 1")
        yield partial(_compute, client)


def _compute(client: Any, task: Any, indices: Sequence[int]) -> Iterator[tuple[int, Any]]:
    warnings.filterwarnings("ignore", r"\d+ tasks ", module="joblib")  # the ones that an error cancels
    # One drop a batch, so that each is stored as soon as it is done.
    parallel = joblib.Parallel(-1, _Backend(client=client), return_as="generator_unordered", batch_size=1)
    numbered = joblib.delayed(lambda index: (index, task(index)))
    try:
        with closing(parallel(map(numbered, indices))) as answers:
            yield from answers
    except OSError as error:  # the connection broke while drops were being handed out
        raise _unfinished(error) from None
