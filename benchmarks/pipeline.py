"""The command line: what a second worker gains, what a cached run costs, and memory against drops."""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.measuring import Row

_DROPS = 4000


def runs() -> Iterator[Row]:
    """Runs of mean_se in a temporary folder, each with its own seed unless it is to find its drops cached."""
    plans = (
        ("first run, which creates the MLflow store", 2, 1, 0),
        ("one worker", _DROPS // 10, 1, 1),
        ("one worker", _DROPS, 1, 2),
        ("two workers", _DROPS, 2, 3),
        ("cached", _DROPS, 2, 3),
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, drops, workers, seed in plans:
            elapsed, peak = _run(folder, f"drops={drops}", f"parallel.n_jobs={workers}", f"seed={seed}")
            yield {
                "Run": name,
                "Drops": f"{drops:,}",
                "Seconds": f"{elapsed:.1f}",
                "Main process, MB": f"{peak:.0f}",
            }


def _run(folder: str, *overrides: str) -> tuple[float, float]:
    """Wall time and peak resident memory in MB."""
    command = [str(Path(sys.executable).with_name("xlmimo")), "experiment=mean_se", *overrides]
    local_store = {"MLFLOW_TRACKING_URI": ""}
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as log:
        process = psutil.Popen(command, cwd=folder, env=os.environ | local_store, stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.05)
        if process.returncode:
            log.seek(0)
            raise SystemExit(log.read().decode(errors="replace"))
    return time.perf_counter() - start, peak / 1e6
