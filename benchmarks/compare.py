"""How long it takes to try an idea: a trivial strategy against two baselines, on 64 default drops."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measuring import Row, seconds

_TARGET_S = 5
_BASELINES = "max_min", "random"
_IDEA = """\
import numpy as np
import xlmimo

def round_robin(problem):
    return xlmimo.Allocation(np.arange(problem.network.num_users) % 4, problem.serving, 4)
"""
_SCRIPT = f"{_IDEA}\nprint(xlmimo.compare(strategy=[*{_BASELINES}, round_robin], parallel={{'n_jobs': 2}}))"


def loop() -> Iterator[Row]:
    """Each run is a new process with two workers, timed from its start to its end."""
    command = [str(Path(sys.executable).with_name("xlmimo")), "experiment=compare", "parallel.n_jobs=2"]
    command.append(f"strategy=[{','.join(_BASELINES)},idea.round_robin]")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "idea.py").write_text(_IDEA)
        local_store = os.environ | {"MLFLOW_TRACKING_URI": ""}
        run = partial(subprocess.run, cwd=folder, env=local_store, capture_output=True, check=True)

        def row(name: str, arguments: list[str], target: str = "") -> Row:
            return {"Run": name, "Seconds": f"{seconds(partial(run, arguments)):.1f}", "Target": target}

        run([sys.executable, "-c", _SCRIPT])  # so that no timed run compiles
        yield row("from Python", [sys.executable, "-c", _SCRIPT], str(_TARGET_S))
        yield row("the command, with figures and MLflow", command)
        Path(folder, "idea.py").write_text(_IDEA.replace("4", "5"))
        yield row("the command, after an edit of the idea", command)
        yield row("the command, all cached", command)
