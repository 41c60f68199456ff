"""Real signals to real processes: nothing is lost, nothing is left behind, and the numbers stay the same."""

import os
import signal
from pathlib import Path

import psutil
import pytest
from pipeline.lab import PROBE, finish, have_ended, wait_until

pytestmark = pytest.mark.slow


def start_and_hold(lab):
    """Drops 0 to 2 are stored, and two workers are inside drops 3 and 4."""
    lab.hold(3)
    process = lab.start(*PROBE, "parallel.n_jobs=2", "hydra.run.dir=run", OPENBLAS_NUM_THREADS="2")
    wait_until(lambda: lab.stored_drops() == [0, 1, 2] and len(lab.visits()) == 5, process)
    assert {visit["blas_threads"] for visit in lab.visits()} == {1}
    return process


@pytest.mark.parametrize(
    ("send", "number", "status", "left_as"),
    [
        (os.killpg, signal.SIGINT, 130, "KILLED"),  # Ctrl-C reaches the workers too
        (os.kill, signal.SIGTERM, 143, "KILLED"),
        (os.kill, signal.SIGKILL, -9, "RUNNING"),
    ],
    ids=["ctrl_c", "sigterm", "sigkill"],
)
def test_an_interrupted_run_continues_to_the_same_bytes(
    lab, call, probe_results, send, number, status, left_as
):
    process = start_and_hold(lab)
    children = process.children(recursive=True)
    assert {visit["pid"] for visit in lab.visits()} <= {child.pid for child in children}

    send(process.pid, number)
    output = finish(process, status)
    wait_until(lambda: have_ended(children))
    assert "Traceback" not in output
    assert lab.statuses() == [left_as]
    assert not Path("run/results.csv").exists()

    lab.release()
    lab.take_visited_drops()
    assert "3 drops computed, 3 reused" in call(*PROBE, "hydra.run.dir=run")
    assert lab.take_visited_drops() == [0, 3, 4, 5]
    assert lab.results() == probe_results
    assert lab.statuses() == ["KILLED", "FINISHED"]


def test_a_live_run_is_left_alone_and_a_dead_worker_fails_it(lab, call):
    process = start_and_hold(lab)
    worker = psutil.Process(next(visit["pid"] for visit in lab.visits() if visit["drop"] == 3))
    call(*PROBE, "drops=2")
    assert lab.statuses() == ["RUNNING", "FINISHED"]
    record = Path("run/run.json").read_bytes()
    assert "run is busy with another run" in call(*PROBE, "drops=2", "hydra.run.dir=run", status=1)
    assert "run is busy" in call("-m", *PROBE, "seed=1,2", "hydra.sweep.dir=run", status=2)
    assert Path("run/run.json").read_bytes() == record

    worker.kill()
    output = finish(process, 1)
    assert "drop 3: its process ended with SIGKILL" in output
    assert "Traceback" not in output
    assert lab.statuses() == ["FAILED", "FINISHED", "FAILED"]
    assert lab.stored_drops() == [0, 1, 2]


def test_a_fault_in_a_study_shows_its_traceback_and_fails_the_run(lab, call):
    output = call(*PROBE, "fault=error", status=1)
    assert "drop 0: ZeroDivisionError" in output
    assert "probe_study.py" in output
    assert "raise ZeroDivisionError" in output
    assert lab.statuses() == ["FAILED"]
