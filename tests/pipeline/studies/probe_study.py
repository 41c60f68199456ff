"""A cheap study that tests can watch, hold up and break, through the folder that PROBE_CONTROL names."""

import json
import os
import signal
import threading
import time
import uuid
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info


def simulate(settings, drop):
    control = Path(os.environ["PROBE_CONTROL"])
    visit = {
        "drop": drop.index,
        "scale": settings["scale"],
        "pid": os.getpid(),
        "main_thread": threading.current_thread() is threading.main_thread(),
        "blas_threads": max(library["num_threads"] for library in threadpool_info()),
    }
    partial = control / uuid.uuid4().hex
    partial.write_text(json.dumps(visit))
    partial.rename(partial.with_suffix(".visit"))
    while any((control / f"hold-{first}").exists() for first in range(drop.index + 1)):
        time.sleep(0.05)
    if settings["fault"] == "error":
        raise ZeroDivisionError("the probe's own fault")
    if settings["fault"] == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    matrix = np.random.default_rng(drop.seed).normal(size=(200, 200))
    for size in settings["size"]:
        value = settings["scale"] * np.linalg.inv(matrix[:size, :size]).trace()
        yield {"size": size, "metric": "trace", "value": value}
