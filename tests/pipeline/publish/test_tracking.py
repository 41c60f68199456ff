"""MLflow with a real store and a real server."""

import errno
import fcntl
import json
import shutil
import signal
import socket
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import urlencode

import pandas as pd
import pytest
from pipeline.lab import PROBE, STUDIES, Lab, fetch, finish, free_port, have_ended, is_listening, wait_until

from xlmimo.pipeline.publish import mlflow_store as store
from xlmimo.pipeline.publish.tracking import Tracker

pytestmark = pytest.mark.slow

AWKWARD_STUDY = """\
import numpy as np

def simulate(settings, drop):
    for label in ("a=[1]", "a=(1)", "=1+1 @ 5%, $x$"):
        for count in np.arange(1, 3):
            yield {"count": count, "label": label, "metric": "SE (bit/s)", "value": count}
    for spacing in (0.5, 1.5):
        yield {"spacing": spacing, "metric": "gain", "value": 2 * spacing}
"""

DELETER = """\
from hydra.experimental.callback import Callback
from mlflow import MlflowClient

class Deleter(Callback):
    def on_job_start(self, config, **_):
        if config.scale == 1:
            client = MlflowClient("sqlite:///" + config.hydra.runtime.cwd + "/outputs/mlflow.db")
            (run,) = client.search_runs(["1"], "params.scale = '1.0'")
            client.delete_run(run.info.run_id)
"""


def client_of(lab):
    return store.Store.locate(lab.outputs).connect()


def runs_of(lab, experiment):
    client = client_of(lab)
    return client.search_runs([client.get_experiment_by_name(experiment).experiment_id])


def test_a_run_is_logged_with_its_settings_curves_and_files(lab, call):
    call(*PROBE, "seed=3", "hydra.run.dir=run")
    (run,) = runs_of(lab, "probe")
    assert run.info.run_name.startswith("probe seed=3 (")
    assert run.data.params.items() >= {"seed": "3", "drops": "6", "size": "[50, 200]"}.items()
    assert {"version.numpy", "version.python", "version.xlmimo"} <= run.data.tags.keys()

    table = pd.read_csv("run/results.csv")
    history = client_of(lab).get_metric_history(run.info.run_id, "trace")
    assert {point.step: point.value for point in history} == dict(
        zip(table["size"], table["mean"], strict=True)
    )
    (artifacts,) = lab.outputs.glob(f"mlflow_artifacts/probe/{run.info.run_id}/artifacts")
    assert {path.name for path in artifacts.iterdir()} == {"config.yaml", "results.csv", "run.json"}
    assert (artifacts / "results.csv").read_bytes() == lab.results()
    assert {path.name for path in lab.folder.iterdir()} == {"control", "outputs", "run"}


def test_an_experiment_deleted_in_the_ui_does_not_block_its_name(lab, call):
    call(*PROBE)
    client_of(lab).delete_experiment(runs_of(lab, "probe")[0].info.experiment_id)
    call(*PROBE)
    assert [run.info.status for run in runs_of(lab, "probe 2")] == ["FINISHED"]


def test_commands_that_start_together_share_a_store_whose_creation_was_interrupted(lab, probe_results):
    shutil.rmtree(lab.outputs)
    first = lab.start(*PROBE)
    wait_until(lambda: any(path.stat().st_size for path in lab.outputs.glob(".new-mlflow.db")), first)
    first.send_signal(signal.SIGINT)
    assert "Traceback" not in finish(first, 130)
    assert not (lab.outputs / "mlflow.db").exists()

    for process in [lab.start(*PROBE, "parallel.n_jobs=1", f"hydra.run.dir=run{n}") for n in range(2)]:
        finish(process)
    assert lab.statuses() == ["FINISHED"] * 2
    assert {lab.results(f"run{n}") for n in range(2)} == {probe_results}


def test_a_store_is_made_and_found_in_a_folder_with_any_name(lab, call, monkeypatch):
    folder = lab.folder / "José 100%41"
    folder.mkdir()
    monkeypatch.chdir(folder)
    assert "alembic" not in call(*PROBE, "drops=1")
    assert Lab(folder).statuses() == ["FINISHED"]
    assert len(list(folder.glob("outputs/mlflow_artifacts/probe/*/artifacts/results.csv"))) == 1
    assert {path.name for path in lab.folder.iterdir()} == {"control", "outputs", folder.name}


def test_a_damaged_store_is_named_and_kept(lab, call):
    (lab.outputs / "mlflow.db").write_text("not a database, but perhaps precious")
    assert "mlflow.db: file is not a database; repair it or move it away" in call(*PROBE, status=1)
    assert (lab.outputs / "mlflow.db").read_text().endswith("precious")


@pytest.mark.parametrize("server", ["absent", "silent"])
def test_an_unreachable_server_is_found_before_any_work(lab, call, monkeypatch, server):
    monkeypatch.setattr(store, "_ANSWER_S", 1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = silent.getsockname()[1] if server == "silent" else free_port()
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://me:secret@127.0.0.1:{port}")
        (message,) = call(*PROBE, status=1).splitlines()
    assert f"cannot use the MLflow store http://me:***@127.0.0.1:{port}" in message
    assert not lab.visits()


def test_the_ui_serves_a_moved_store_and_its_end_loses_no_results(lab, call, probe_results, request):
    Path("experiment").mkdir()
    Path("experiment/awkward.yaml").write_text("study: {module: awkward_study}\ndrops: 2\n")
    Path("awkward_study.py").write_text(AWKWARD_STUDY)
    call("--config-dir", ".", "experiment=awkward", "hydra.run.dir=run")
    (run,) = runs_of(lab, "awkward")
    moved = Lab(lab.folder / "moved 100% é")
    request.addfinalizer(moved.close)
    lab.outputs.rename(moved.outputs)

    port = free_port()
    ui = moved.start("ui", "--port", str(port))
    wait_until(lambda: is_listening(port), ui)
    link = (
        f"http://127.0.0.1:{port}/#/experiments/{run.info.experiment_id}/runs?workflowType=machine_learning"
    )
    assert link in ui.log.read_text().splitlines()
    assert fetch(port, f"/get-artifact?run_uuid={run.info.run_id}&path=results.csv") == lab.results()
    curves = []
    for key in run.data.metrics:
        query = urlencode({"run_ids": run.info.run_id, "metric_key": key, "max_results": 100})
        answer = json.loads(fetch(port, f"/ajax-api/2.0/mlflow/metrics/get-history-bulk-interval?{query}"))
        curves.append([(point["step"], point["value"]) for point in answer["metrics"]])
    assert sorted(curves) == [[(0, 0.5), (1, 1.5)], [(0, 1), (1, 3)], *3 * [[(1, 1), (2, 2)]]]
    assert "choose another port" in call("ui", "--port", str(port), status=2)

    # The UI is also a tracking server, which now goes away in the middle of a run.
    moved.hold(3)
    server = f"http://127.0.0.1:{port}"
    process = moved.start(*PROBE, "parallel.n_jobs=1", "hydra.run.dir=run", MLFLOW_TRACKING_URI=server)
    wait_until(lambda: len(moved.visits()) == 4, process)
    servers = [ui, *ui.children(recursive=True)]
    ui.terminate()
    wait_until(lambda: have_ended(servers))
    moved.release()
    output = finish(process, 1)
    assert "the results are on disk" in output
    assert "Traceback" not in output
    assert moved.results() == probe_results

    moved.run("--config-dir", lab.folder, "experiment=awkward")
    assert len(list(moved.outputs.glob("mlflow_artifacts/awkward/*/artifacts/results.csv"))) == 2
    assert not lab.outputs.exists()
    assert not list(lab.folder.rglob("mlruns"))


def test_the_ui_says_that_a_store_is_empty(call, monkeypatch):
    monkeypatch.setattr("mlflow.cli.cli", lambda *_, **__: None)
    assert "mlflow.db holds no runs yet" in call("ui", "--port", str(free_port()))


def test_only_our_runs_whose_folder_is_gone_are_repointed(lab, call):
    call(*PROBE, "drops=2")
    client = client_of(lab)
    for name in ("present", "gone"):
        experiment = client.create_experiment(name, (lab.folder / name / "mlflow_artifacts" / "1").as_uri())
        client.log_text(client.create_run(experiment).info.run_id, "theirs", "notes.txt")
    shutil.rmtree("gone")
    before = lab.query("SELECT artifact_uri FROM runs ORDER BY start_time")
    locations = lab.query("SELECT name, artifact_location FROM experiments WHERE name IN ('present', 'gone')")

    copy = Lab(lab.folder / "copy")
    shutil.copytree(lab.outputs, copy.outputs)
    store.Store.locate(copy.outputs).connect()
    assert copy.query("SELECT artifact_uri FROM runs ORDER BY start_time") == before
    later = client_of(copy).get_experiment_by_name("probe").artifact_location
    assert later == (copy.outputs / "mlflow_artifacts" / "probe").as_uri()

    shutil.rmtree(lab.outputs)
    store.Store.locate(copy.outputs).connect()
    (ours,), *theirs = copy.query("SELECT artifact_uri FROM runs ORDER BY start_time")
    assert ours.startswith(later)
    assert theirs == before[1:]
    assert set(locations) < set(copy.query("SELECT name, artifact_location FROM experiments"))


@pytest.mark.usefixtures("undrawn")
def test_a_run_deleted_during_a_sweep_fails_no_other(lab, call):
    Path("deleter.py").write_text(DELETER)
    output = call("-m", *PROBE, "drops=2", "scale=1,2,3", "+hydra.callbacks.mine._target_=deleter.Deleter")
    assert "a run was deleted in MLflow" in output
    assert lab.query("SELECT status FROM runs WHERE lifecycle_stage = 'active'") == [("FINISHED",)] * 3


def test_an_open_run_is_closed_beyond_the_first_thousand_experiments(lab):
    with Tracker(lab.outputs) as tracker:
        tracker.start("oldest", "left open", {})
        with closing(sqlite3.connect(lab.outputs / "mlflow.db")) as connection, connection:
            connection.executemany(
                "INSERT INTO experiments (name, lifecycle_stage, creation_time) VALUES (?, 'active', ?)",
                [(f"other {number}", 2**50) for number in range(1000)],
            )
        assert "oldest" not in {each.name for each in tracker.client.search_experiments()}
    assert lab.statuses() == ["FAILED"]


def test_the_advice_for_a_file_system_without_locks_works(lab, call, monkeypatch, probe_results):
    def flock(descriptor, operation, real=fcntl.flock):
        if Path(f"/proc/self/fd/{descriptor}").resolve().is_relative_to(lab.outputs):
            raise OSError(errno.ENOLCK, "No locks available")
        real(descriptor, operation)

    monkeypatch.setattr(fcntl, "flock", flock)
    (message,) = call(*PROBE, status=1).splitlines()
    assert "without locks" in message
    assert not lab.visits()
    (advised,) = [word.rstrip(",") for word in message.split() if word.startswith("sqlite:")]
    Path(lab.outputs / "mlflow.db").rename(lab.control / "mlflow.db")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", advised.replace("/LOCAL/DISK", str(lab.control)))
    call(*PROBE, "hydra.run.dir=outputs/run")
    assert lab.results("outputs/run") == probe_results


def test_values_that_are_computed_separately_stand_side_by_side(lab, call):
    shutil.copytree(STUDIES, "studies")
    Path("studies/experiment/sizes.yaml").write_text("defaults: [probe, _self_]\nstudy: {separately: size}")
    call("--config-dir", "studies", "experiment=sizes", "drops=2", "hydra.run.dir=run")
    children = [run for run in runs_of(lab, "sizes") if "mlflow.parentRunId" in run.data.tags]
    table = pd.read_csv("run/results.csv")
    assert {(run.info.run_name, run.data.params["size"], run.data.metrics["trace"]) for run in children} == {
        (str(row.size), str(row.size), row.mean) for row in table.itertuples()
    }
    assert lab.statuses() == ["FINISHED"] * 3
