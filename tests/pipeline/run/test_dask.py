"""parallel=dask with a real scheduler and two workers on loopback."""

import sys

import pandas as pd
import pytest
from pipeline.lab import PROBE, finish, free_port, is_listening, wait_until
from pipeline.run.own_files import OWN, STUDY, TOTAL, edit, write

from xlmimo.pipeline.run import cluster

pytestmark = pytest.mark.slow

# Makes a worker's imports find nothing in a folder, as on a machine that does not share it.
BLIND = """\
import sys
from importlib.machinery import FileFinder

def hide(path):
    if not path.startswith({folder!r}):
        raise ImportError
    return FileFinder("/nowhere")

sys.path_hooks.insert(0, hide)
"""
THREE_PILOTS = """\
import numpy as np
import xlmimo

def three_pilots(problem):
    return xlmimo.Allocation(np.arange(problem.network.num_users) % 3, problem.serving, 3)
"""


@pytest.mark.usefixtures("undrawn")
def test_a_cluster_gives_the_same_bytes_although_a_worker_dies(lab, call, probe_results):
    elsewhere = lab.folder / "elsewhere"  # from where the study's module cannot be imported
    elsewhere.mkdir()
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"

    def start_dask(role, *arguments):
        program = [sys.executable, "-m", f"distributed.cli.dask_{role}"]
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return lab.start(*arguments, *local, program=program, folder=elsewhere, OPENBLAS_NUM_THREADS="2")

    scheduler = start_dask("scheduler", "--port", str(port))
    write({"blind.py": BLIND.format(folder=str(lab.folder))}, elsewhere)
    options = ["--nthreads", "1", "--no-nanny", "--preload", "blind.py"]
    workers = [start_dask("worker", address, *options) for _ in range(2)]
    wait_until(lambda: is_listening(port), scheduler)
    wait_until(lambda: all("Registered to" in worker.log.read_text() for worker in workers), scheduler)

    lab.hold(2)
    arguments = [*PROBE, "parallel=dask", f"parallel.address={address}"]
    process = lab.start(*arguments, "hydra.run.dir=run")
    held = {worker.pid for worker in workers}
    wait_until(lambda: {visit["pid"] for visit in lab.visits() if visit["drop"] >= 2} == held, process)
    workers[0].kill()
    lab.release()
    assert "Traceback" not in finish(process)
    assert lab.results() == probe_results
    assert {(visit["pid"], visit["blas_threads"]) for visit in lab.visits()} == {(pid, 1) for pid in held}
    assert len(lab.take_visited_drops()) > 6  # the dead worker's drop ran twice
    assert not list(elsewhere.rglob("*.gz"))

    write(STUDY)
    for total in (TOTAL, TOTAL + 100000):  # the second run meets a worker that ran the first
        call(*OWN, *arguments[-2:], "drops=2", "hydra.run.dir=own")
        assert pd.read_csv("own/results.csv")["mean"].item() == total
        edit("deeper.py", "= ", "= 1 + ")

    write({"my_methods.py": THREE_PILOTS})
    for experiment in ("compare", "plan", "min_se", "exhaustive"):
        small = "precision=smoke", "num_users=4", "array.antennas=4", "operation=centralized"
        own = "strategy=my_methods.three_pilots", f"hydra.run.dir={experiment}"
        call(f"experiment={experiment}", *small, *own, *arguments[-2:])
        rows = pd.read_csv(f"{experiment}/results.csv").query("strategy == 'my_methods.three_pilots'")
        assert set(rows.query("metric == 'pilot_length'")["mean"]) == {3}

    lab.hold(1)
    process = lab.start(*arguments, "drops=8")
    wait_until(lambda: any(visit["drop"] >= 1 for visit in lab.visits()), process)
    scheduler.kill()
    assert "the scheduler went away" in finish(process, 1)
    assert lab.statuses() == ["FINISHED"] * 8 + ["FAILED"]


def test_an_absent_scheduler_is_named(lab, call, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 1)
    setting = f"parallel.address=tcp://127.0.0.1:{free_port()}"
    assert f"{setting}: no Dask scheduler answers" in call(*PROBE, "parallel=dask", setting, status=1)
    assert not lab.visits()
