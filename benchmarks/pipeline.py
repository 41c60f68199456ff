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

# Drops, realizations in each, and workers. A run that repeats another finds its drops cached.
_RUNS = {
    "creates the MLflow store": (2, 16, 1),
    "few drops": (400, 16, 1),
    "short drops, one worker": (4000, 16, 1),
    "short drops, two workers": (4000, 16, 2),
    "cached": (4000, 16, 2),
    "long drops, one worker": (256, 512, 1),
    "long drops, two workers": (256, 512, 2),
}


def runs() -> Iterator[Row]:
    """Runs of mean_se in a temporary folder. The seed differs with the workers, to keep the cache out."""
    with tempfile.TemporaryDirectory() as folder:
        for name, (drops, realizations, workers) in _RUNS.items():
            sizes = f"drops={drops}", f"realizations={realizations}", f"parallel.n_jobs={workers}"
            elapsed, peak = _run(folder, *sizes, f"seed={drops + workers}")
            yield {
                "Run": name,
                "Drops": f"{drops:,}",
                "Realizations": str(realizations),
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
