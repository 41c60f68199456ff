"""`xlmimo -m` with each launcher."""

import os
import re
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest
import yaml
from pipeline.lab import PROBE, REPOSITORY, STUDIES, finish, have_ended, make_would_run, wait_until

pytestmark = pytest.mark.slow

SWEEP = ("-m", *PROBE, "hydra.sweep.dir=sweep")


def children_statuses(lab):
    sql = "SELECT name, status FROM runs JOIN tags USING (run_uuid) WHERE key = 'mlflow.parentRunId'"
    return dict(lab.query(sql))


def test_a_sweep_leaves_one_table_a_figure_and_runs_under_one_parent(lab, call, probe_results):
    output = call(*SWEEP, "scale=1,2", "seed=0,1")
    assert output.startswith("sweep: scale = 1 | 2\nsweep: seed = 0 | 1\n")
    assert lab.results("sweep/0") == probe_results
    table = pd.read_csv("sweep/results.csv", dtype=str)
    assert list(table.columns[:3]) == ["job", "seed", "scale"]
    for number, (scale, seed) in enumerate([("1.0", "0"), ("1.0", "1"), ("2.0", "0"), ("2.0", "1")]):
        own = pd.read_csv(f"sweep/{number}/results.csv", dtype=str)
        rows = table[(table["scale"] == scale) & (table["seed"] == seed)]
        assert rows[own.columns].to_numpy().tolist() == own.to_numpy().tolist()
    assert Path("sweep/comparison.pdf").read_bytes().startswith(b"%PDF")

    assert children_statuses(lab) == {f"{a}, {b} (scale, seed)": "FINISHED" for a in (1, 2) for b in (0, 1)}
    ((parent,),) = lab.query("SELECT DISTINCT value FROM tags WHERE key = 'mlflow.parentRunId'")
    assert (lab.outputs / "mlflow_artifacts" / "probe" / parent / "artifacts" / "comparison.png").exists()
    assert lab.statuses() == ["FINISHED"] * 5


def test_a_sweep_of_curves_over_counts_and_text_is_compared(call):
    study = ["--config-dir", str(STUDIES), "experiment=gain", "drops=2"]
    call("-m", *study, "array.antennas=4,8x2", "hydra.sweep.dir=sweep")
    assert set(pd.read_csv("sweep/results.csv")["array.antennas"]) == {"4", "8x2"}
    assert Path("sweep/comparison.png").exists()


@pytest.mark.usefixtures("undrawn")
def test_failed_and_refused_jobs_stop_no_other(lab, call):
    output = call(*SWEEP, "fault=error,none", "drops=0,2", status=1)
    assert output.splitlines()[-4:] == [
        "xlmimo: 3 of 4 jobs failed:",
        "  fault=error drops=0: drops=0: must be a whole number of at least 1",
        "  fault=none drops=0: drops=0: must be a whole number of at least 1",
        '  fault=error drops=2: drop 0: ZeroDivisionError("the probe\'s own fault")',
    ]
    assert children_statuses(lab) == {
        "error, 2 (fault, drops)": "FAILED",
        "none, 2 (fault, drops)": "FINISHED",
    }
    assert set(pd.read_csv("sweep/results.csv")["fault"]) == {"none"}


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
@pytest.mark.usefixtures("undrawn")
def test_a_launcher_gives_the_same_bytes_although_a_job_dies(lab, call, probe_results, monkeypatch, launcher):
    arguments = [f"hydra/launcher={launcher}", "fault=crash,none,error"]
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
    output = call(*SWEEP, *arguments, "parallel.n_jobs=1", status=1)
    assert lab.results("sweep/1") == probe_results
    assert children_statuses(lab) == {
        "crash (fault)": "FAILED",
        "none (fault)": "FINISHED",
        "error (fault)": "FAILED",
    }
    heading, *failures = output.splitlines()[-3:]
    assert heading == "xlmimo: 2 of 3 jobs failed:"
    assert "fault=crash: its process died" in failures[0]
    assert "fault=error: drop 0: ZeroDivisionError" in failures[1]
    assert set(pd.read_csv(lab.folder / "sweep" / "results.csv")["fault"]) == {"none"}


@pytest.mark.parametrize(
    ("launcher", "send", "number", "status"),
    [("joblib", os.killpg, signal.SIGINT, 130), ("submitit_local", os.kill, signal.SIGKILL, -9)],
)
@pytest.mark.usefixtures("undrawn")
def test_an_interrupted_sweep_leaves_no_process_and_continues(lab, call, launcher, send, number, status):
    lab.hold(2)
    arguments = [*SWEEP, "scale=1,2", "parallel.n_jobs=8"]
    process = lab.start(*arguments, f"hydra/launcher={launcher}", LOKY_MAX_CPU_COUNT="2")
    wait_until(lambda: lab.stored_drops() == [0, 0, 1, 1] and len(lab.visits()) == 6, process)
    assert len({visit["pid"] for visit in lab.visits()}) == 2  # two cores, two jobs: no further workers
    assert all(visit["main_thread"] for visit in lab.visits())
    children = process.children(recursive=True)

    send(process.pid, number)
    assert "Traceback" not in finish(process, status)
    wait_until(lambda: have_ended(children))
    lab.release()
    assert call(*SWEEP, "scale=1,2").count("4 drops computed, 2 reused") == 2
    assert lab.statuses() == ["KILLED"] * 3 + ["FINISHED"] * 3


def test_slurm_that_is_absent_or_refuses_the_jobs_is_named(lab, call, monkeypatch):
    arguments = [*SWEEP, "scale=1,2", "hydra/launcher=submitit_slurm", "hydra.launcher.partition=none"]
    monkeypatch.setenv("PATH", str(lab.control))
    assert "srun is not on the PATH" in call(*arguments, status=2)

    for name in ("srun", "sbatch"):
        (lab.control / name).write_text("#!/bin/sh\necho invalid partition >&2\nexit 1\n")
        (lab.control / name).chmod(0o755)
    output = call(*arguments, status=1)
    assert "Traceback" not in output
    assert "the jobs were not submitted: invalid partition" in output
    assert lab.statuses() == ["FAILED"] * 3


@pytest.mark.usefixtures("undrawn")
def test_make_sensitivity_sweeps_the_numbers_of_the_papers_experiments(call):
    Path("examples").symlink_to(REPOSITORY / "examples")
    small = ["precision=smoke", "num_users=4", "drops=1", "array.antennas=4"]
    for command in make_would_run("sensitivity", "new"):
        if command.startswith("new/bin/xlmimo "):
            # Two of each sweep's values: the default, which is the last or the one before, and another.
            call(*re.sub(r"=[\d.,]*,(?=[\d.]+,[\d.]+ )", "=", command).split()[1:], *small)

    call("experiment=mean_se", *small, "subarrays_per_user=16", "hydra.run.dir=mean_se")
    call("experiment=min_se", *small, "hydra.run.dir=min_se")
    points = {
        ("mean_se", "Mean"): "selection == 'lsf' and weights not in ('lsf', 'equal')",
        ("min_se", "Minimum"): "metric == 'min_se' and strategy == 'max_min' and num_users == 4",
    }
    expected = {
        (f"{word} SE (bit/s/Hz)", row.operation): row.mean
        for (name, word), point in points.items()
        for row in pd.read_csv(f"{name}/results.csv").query(point).itertuples()
    }
    for folder, setting, default in [
        ("stand_off", "channel.stand_off_m", 10),
        ("angular_spread", "channel.angular_spread_deg", 10),
        ("path_loss", "channel.path_loss_exponent", 4),
    ]:
        table = pd.read_csv(f"outputs/sensitivity/{folder}/results.csv").set_index(["metric", "operation"])
        assert table[table[setting] == default]["mean"].to_dict() == pytest.approx(expected, rel=1e-9)
        assert table["mean"].is_unique


@pytest.mark.usefixtures("undrawn")
def test_glob_sweeps_the_options_that_the_experiment_can_take(call):
    study = ["--config-dir", str(STUDIES), "experiment=gain", "drops=2", "subarrays_per_user=1"]
    call("-m", *study, "correlation=glob(*)", "deployment=glob(xl*)", "hydra.sweep.dir=sweep")
    table = pd.read_csv("sweep/results.csv")
    assert list(table["correlation"]) == ["correlated", "uncorrelated"]
    assert set(table["deployment"]) == {"xl_mimo"}


@pytest.mark.usefixtures("undrawn")
def test_a_presets_sweep_is_run_or_refused_but_never_dropped(lab, call):
    shutil.copytree(STUDIES, "studies")
    for name, settings in {
        "a": "hydra: {mode: MULTIRUN, sweeper: {params: {scale: '1,2'}}}",
        "b": "drops: 2\nhydra: {sweeper: {params: {scale: '1,2'}}}",
        "c": "hydra: {sweeper: {params: {scale: '3,4'}}}",
    }.items():
        Path(f"studies/experiment/{name}.yaml").write_text(f"defaults: [probe, _self_]\n{settings}")
    Path("studies/experiment/d.yaml").write_text("defaults: [probe, {override /hydra/launcher: joblib}]")
    own = ("--config-dir", "studies", "hydra.sweep.dir=sweep", "size=50")

    for experiments, setting in [("a,c", "sweeper"), ("probe,c", "sweeper"), ("probe,d", "launcher")]:
        assert f"sets hydra.{setting} otherwise" in call("-m", *own, f"experiment={experiments}", status=2)
    assert not lab.visits()
    call(*own, "experiment=a")
    assert list(pd.read_csv("sweep/results.csv")["scale"]) == [1, 2]
    call("-m", *own, "experiment=a,b")
    jobs = pd.read_csv("sweep/results.csv")[["experiment", "scale", "drops"]].to_numpy().tolist()
    assert sorted(jobs) == [["a", 1, 6], ["a", 2, 6], ["b", 1, 2], ["b", 2, 2]]


@pytest.mark.usefixtures("undrawn")
def test_optuna_finds_the_best_trial_although_some_fail(lab, call):
    search = [*SWEEP, "hydra/sweeper=optuna", "hydra.sweeper.direction=maximize", "drops=2"]
    search += ["hydra.sweeper.sampler.seed=0", "hydra.sweeper.n_trials=6", "scale=interval(1.0,2.0)"]
    assert "{metric:trace,size:50}" in call(*search, "study.objective=trace", status=2)
    assert "metric is one of ['trace']" in call(*search, "study.objective=race", status=2)
    assert "6 of 6 jobs failed" in call(*search, "study.objective=trace", "fault=error", status=1)

    output = call(*search, "study.objective={metric:trace,size:200}", "fault=none,error", status=1)
    rows = pd.read_csv("sweep/results.csv").query("size == 200")
    assert 1 < len(rows) < 6
    assert f"{6 - len(rows)} of 6 jobs failed" in output
    best, found = (
        rows.loc[rows["mean"].idxmax()],
        yaml.safe_load(Path("sweep/optimization_results.yaml").read_text()),
    )
    assert (found["best_value"], found["best_params"]["scale"]) == (best["mean"], best["scale"])
    assert f"'scale': {best['scale']}" in output
