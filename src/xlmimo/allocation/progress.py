"""A sign of life from a plan that takes long."""

import multiprocessing
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

QUIET_S = 5.0  # before the first line
_PAUSE_S = 0.5, 10.0  # between lines: on a terminal, and in a log file or a notebook


@dataclass
class _Report:
    label: str
    started: float
    due: float
    steps: int = 0
    width: int = 0  # of the line that is on the terminal


_REPORT: ContextVar[_Report | None] = ContextVar("report", default=None)
_SILENCED = ContextVar("silenced", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """No plan shows progress in here: for a caller that shows its own."""
    token = _SILENCED.set(True)
    try:
        yield
    finally:
        _SILENCED.reset(token)


@contextmanager
def reporting(label: str) -> Iterator[None]:
    """Show each `step` on stderr once `QUIET_S` have passed, unless this is a worker."""
    in_worker = multiprocessing.parent_process() or threading.current_thread() is not threading.main_thread()
    report = _Report(label, time.monotonic(), time.monotonic() + QUIET_S)
    token = _REPORT.set(None if in_worker or _SILENCED.get() else report)
    try:
        yield
    finally:
        _REPORT.reset(token)
        if report.width:
            print(f"\r{'':{report.width}}", end="\r", file=sys.stderr, flush=True)


def step(doing: str) -> None:
    """Count one candidate. A search does not know how many will follow, so there is no bar."""
    if (report := _REPORT.get()) is None:
        return
    report.steps += 1
    if (now := time.monotonic()) < report.due:
        return
    line = f"{report.label}: candidate {report.steps} after {now - report.started:.0f} s, {doing}"
    if on_terminal := sys.stderr.isatty():
        report.width = max(report.width, len(line))
        line = f"\r{line:{report.width}}"
    print(line, end="" if on_terminal else "\n", file=sys.stderr, flush=True)
    report.due = now + _PAUSE_S[not on_terminal]
