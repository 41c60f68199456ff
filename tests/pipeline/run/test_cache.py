"""What is reused and what is computed again."""

import importlib
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pipeline.lab import PROBE, STUDIES
from pipeline.run.own_files import edit

import xlmimo
from xlmimo.config.composer import Composer
from xlmimo.pipeline.publish import figures
from xlmimo.pipeline.run.preparation import prepare
from xlmimo.study.errors import RunError

WITHOUT_MLFLOW = """\
from pathlib import Path
from xlmimo.config.composer import Composer
from xlmimo.pipeline.run.preparation import prepare
from xlmimo.pipeline.runner import run_job

run_job(prepare(Composer().request(["experiment=gain", "drops=1"])), Path("run"))
"""


@pytest.mark.slow
def test_more_drops_reuse_the_earlier_ones(lab, call, probe_results):
    call(*PROBE, "drops=4")
    lab.take_visited_drops()
    call(*PROBE, "hydra.run.dir=run")
    assert lab.take_visited_drops() == [0, 4, 5]  # the first is the replay
    assert lab.results() == probe_results

    call(*PROBE, "drops=2", "parallel.n_jobs=3", "max_memory_gb=5", "hydra.run.dir=run")
    assert lab.take_visited_drops() == [0]
    assert set(pd.read_csv("run/results.csv")["drops"]) == {2}


@pytest.mark.parametrize("change", ["seed=1", "scale=1.0000001", "size=[50,199]"])
@pytest.mark.slow
def test_another_setting_reuses_nothing(lab, call, change):
    call(*PROBE, "drops=2", "hydra.run.dir=before")
    assert "2 drops computed, 0 reused" in call(*PROBE, "drops=2", change, "hydra.run.dir=after")
    assert lab.results("before") != lab.results("after")


@pytest.mark.slow
def test_damaged_drops_are_computed_again(lab, call, probe_results):
    call(*PROBE)
    lab.take_visited_drops()
    _, truncated, empty, flipped, absent, _ = sorted(lab.outputs.glob("cache/*/*.json.gz"))
    truncated.write_bytes(truncated.read_bytes()[:-9])
    empty.write_bytes(b"")
    content = bytearray(flipped.read_bytes())
    content[-12] ^= 1
    flipped.write_bytes(content)
    absent.unlink()
    call(*PROBE, "hydra.run.dir=run")
    assert lab.take_visited_drops() == [0, 1, 2, 3, 4]
    assert lab.results() == probe_results


@pytest.mark.slow
def test_an_edit_of_the_library_simulates_again_and_one_of_the_style_draws_again(lab):
    copy = lab.folder / "source" / "xlmimo"
    for package in ("xlmimo", "xlmimo.conf", "xlmimo.experiments"):
        origin = Path(importlib.import_module(package).__file__).parent
        shutil.copytree(origin, copy.joinpath(*package.split(".")[1:]), dirs_exist_ok=True)
    shutil.copy(STUDIES / "gain_study.py", copy / "experiments")
    shutil.copy(STUDIES / "experiment" / "gain.yaml", copy / "conf" / "experiment")
    edit(copy / "conf" / "experiment" / "gain.yaml", "gain_study", "xlmimo.experiments.gain_study")

    def run():
        output = lab.run("-c", WITHOUT_MLFLOW, program=[sys.executable], PYTHONPATH=str(copy.parent))
        folder = lab.folder / "run"
        return output, pd.read_csv(folder / "results.csv")["mean"], (folder / "gain.png").read_bytes()

    def append(path, text):
        path.write_text(f"{path.read_text()}\n{text}\n")

    _, before, figure = run()
    append(copy / "study" / "paper.mplstyle", "axes.facecolor: yellow")
    output, _, restyled = run()
    assert "0 drops computed, 1 reused" in output
    assert restyled != figure

    append(copy / "channel" / "propagation.py", "_from_db = from_db\nfrom_db = lambda db: 10 * _from_db(db)")
    output, after, _ = run()
    assert "1 drops computed, 0 reused" in output
    assert list(after - before) == pytest.approx([10] * len(before))


@pytest.mark.slow
def test_figures_are_reused_only_for_the_same_drops(lab, call, monkeypatch):
    def figure(drops):
        small = ["precision=smoke", "array.num_subarrays=2", "num_users=2", f"drops={drops}"]
        call("experiment=mean_se", *small, "hydra.run.dir=run")
        return Path("run/mean_se.png").read_bytes()

    fewer, more = figure(2), figure(3)
    assert fewer != more
    monkeypatch.setattr(figures, "render", None)
    assert figure(3) == more


@pytest.mark.slow
def test_a_real_experiment_gives_the_same_bytes_on_two_workers_started_from_a_notebook(lab, call, undrawn):
    settings = ["experiment=min_se", "precision=smoke", "num_users=6", "drops=3", "u_switch=3"]
    notebook = {"MPLBACKEND": "a_backend_that_is_not_here", "OPENBLAS_NUM_THREADS": "2"}
    lab.run(*settings, "parallel.n_jobs=2", "hydra.run.dir=two", **notebook)
    assert Path("two/min_se.png").exists()
    shutil.rmtree(lab.outputs / "cache")
    call(*settings, "parallel.n_jobs=1", "hydra.run.dir=one")
    assert lab.results("one") == lab.results("two")


def test_a_worker_with_other_code_or_versions_gives_no_drop(call):
    task = prepare(Composer(str(STUDIES)).request(["experiment=gain"])).task
    ours = task.installed
    with pytest.raises(RunError, match="other code in xlmimo/channel/scenario"):
        replace(task, installed=replace(ours, library=ours.library | {"channel/scenario.py": "other"}))(0)
    with pytest.raises(RunError, match=r"a worker has numpy .*, not 1\.0"):
        replace(task, installed=replace(ours, versions=ours.versions | {"numpy": "1.0"}))(0)
    other = replace(ours, packages=ours.packages | {"tqdm": "1.0 digest"})
    other.check_worker({"jinja2"})
    with pytest.raises(RunError, match=r"a worker has tqdm .*, not 1\.0"):
        other.check_worker({"tqdm"})


def test_the_library_counts_whole_at_any_depth(call):
    root = Path(xlmimo.__file__).parent
    counted = prepare(Composer(str(STUDIES)).request(["experiment=gain"])).task.identity["code"]
    left_out = {path.parent.name for path in root.rglob("*.py") if str(path.relative_to(root)) not in counted}
    assert left_out == {"cli", "publish"}
