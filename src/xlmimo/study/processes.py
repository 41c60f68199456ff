"""Signals, parents and threads: how the pipeline's processes start and end."""

import atexit
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from functools import cache
from types import FrameType
from typing import Any

import psutil
from threadpoolctl import threadpool_limits

from xlmimo.study.errors import note

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

_received: list[int] = []


def raise_on_signals() -> None:
    """Treat SIGTERM and a closed terminal like Ctrl-C, so that all three clean up. nohup keeps its effect."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
            signal.signal(number, _interrupt)


def received_signal() -> int | None:
    """The signal that asked this process to stop, if one has."""
    return _received[0] if _received else None


def stop_if_signalled() -> None:
    """Raise again an interruption that a library swallowed or turned into another error."""
    if _received:
        raise KeyboardInterrupt


def become_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    follow(parent)
    collect_less_often()
    if multiprocessing.current_process().name.endswith("-1"):  # the first worker speaks for all
        announce_compiling()


@cache
def announce_compiling() -> None:
    """Say so, once, when this process has to compile a kernel that no earlier one left on disk."""
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, compiling: Any) -> None:
            if not self.said and compiling.data["dispatcher"].__module__.startswith("xlmimo."):
                self.said = True
                print(file=sys.stderr)  # ends the line of the progress bar
                note("compiling the numerical kernels, which makes this first run slower")

        def on_end(self, compiled: Any) -> None:
            pass

    event.register("numba:compile", Notice())  # type: ignore[no-untyped-call]


def follow(pid: int) -> None:
    """End this process when another one ends, even by SIGKILL."""

    def watch() -> None:
        try:
            leader = psutil.Process(pid)
            while leader.is_running() and leader.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        except psutil.NoSuchProcess:
            pass
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def limit_threads() -> None:
    """One BLAS thread, as more round differently. Never restored: a Dask worker runs tasks side by side."""
    os.environ.update(ONE_THREAD)  # for libraries that load later, such as SciPy's own BLAS
    threadpool_limits(1)


def collect_less_often() -> None:
    """The garbage collector would spend a third of a short run on the libraries' long-lived objects."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _interrupt(number: int, _: FrameType | None) -> None:
    _received.append(number)
    raise KeyboardInterrupt
