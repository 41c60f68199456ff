"""What users of other Hydra programs expect."""

import logging
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from pipeline.lab import PROBE, STUDIES, XLMIMO

from xlmimo.config.composer import Composer

pytestmark = pytest.mark.slow

RECORDER = """\
from hydra.experimental.callback import Callback

def record(hook):
    def method(self, config, job_return=None, **_):
        print("HOOK", hook, *([job_return.status.name] if job_return else []))
    return method

hooks = [f"on_{what}_{when}" for what in ("run", "multirun", "job") for when in ("start", "end")]
Recorder = type("Recorder", (Callback,), {hook: record(hook) for hook in hooks})
"""


@pytest.fixture
def show(call):
    return lambda *arguments: yaml.safe_load(call(*arguments, "--cfg", "job"))


def test_hydra_shows_its_own_settings_and_resolves_them(call):
    shown = yaml.safe_load(call(*PROBE, "--cfg", "hydra"))
    assert shown["hydra"]["run"]["dir"].startswith("outputs/${hydra.runtime.choices.experiment}/")
    assert yaml.safe_load(call(*PROBE, "--cfg", "hydra", "--resolve"))["hydra"]["run"]["dir"].startswith(
        "outputs/probe/2"
    )
    gain = ("--config-dir", str(STUDIES), "experiment=gain", "--resolve")
    assert call(*gain, "--cfg", "job", "--package", "drops") == "100\n"
    assert yaml.safe_load(call(*gain, "--cfg", "job"))["drops"] == 100


def test_info_names_the_users_files(call, monkeypatch, caplog):
    monkeypatch.setattr(logging.root, "handlers", [])
    with caplog.at_level(logging.DEBUG):  # restores the level that Hydra sets
        output = call(*PROBE, "--info")
    assert f"user://{STUDIES}" in output
    assert "experiment: probe" in output


def test_bash_completes_experiments_and_settings(call, monkeypatch):
    script = 'eval "$(xlmimo -sc install=bash)"; COMP_LINE="xlmimo experiment=min"; COMP_CWORD=1; '
    script += 'hydra_bash_completion; echo "${COMPREPLY[@]}"'
    path = {"PATH": f"{XLMIMO.parent}:/usr/bin:/bin"}
    assert subprocess.check_output(["bash", "-c", script], env=path, text=True) == "experiment=min_se\n"
    for line, offered in {
        f"--config-dir {STUDIES} experiment=probe sca": ["scale="],
        "reproduce precision=sm": ["precision=smoke"],
        "--cfg ": [],
    }.items():
        monkeypatch.setenv("COMP_LINE", f"xlmimo {line}")
        assert call("-sc", "query=bash").split() == offered


@pytest.mark.parametrize(
    ("flags", "name"),
    [
        (["--config-path", "mine"], "config"),
        (["--config-path", "mine", "--config-name", "other"], "other"),
        (["--config-dir", "mine", "--config-name", "other.yaml"], "other"),
    ],
)
def test_a_users_primary_file_builds_on_ours_and_is_checked(lab, call, flags, name):
    shutil.copytree(STUDIES, "mine")
    text = "defaults: [config, _self_, {override experiment: probe}]\ndrops: 2\n"
    Path(f"mine/{name}.yaml").write_text(text)
    call(*flags)
    assert lab.take_visited_drops() == [0, 1]
    Path(f"mine/{name}.yaml").write_text(text.replace("drops", "drop"))
    assert "did you mean drops?" in call(*flags, status=2)


@pytest.mark.usefixtures("undrawn")
def test_a_runs_folder_runs_again(lab, call):
    own = ("--config-dir", str(STUDIES))
    call(*own, "experiment=gain", "deployment=cell_free", "precision=smoke", "seed=4", "hydra.run.dir=run")
    assert "0 drops computed" in call(*own, "--config-path", "run", "hydra.run.dir=again")
    assert lab.results("again") == lab.results()


def test_a_setting_can_be_taken_away(show):
    assert "scale" not in show(*PROBE, "~scale")
    assert show("experiment=min_se", "~min_se")["min_se"] is None


@pytest.mark.usefixtures("undrawn")
def test_a_tilde_is_the_home_folder_in_every_path(lab, call, show, monkeypatch):
    home = shutil.copytree(STUDIES, lab.folder / "my home")
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///~/mlflow.db")
    (lab.outputs / "mlflow.db").rename(home / "mlflow.db")
    probe = ("--config-dir=~", "experiment=probe", "drops=2")
    assert show(*probe, "notes_path=~/probe_study.py")["notes_path"] == str(home / "probe_study.py")
    call(*probe, "hydra.run.dir=~/run")
    call("-m", *probe, "notes_path=~/probe_study.py,~/gain_study.py", "hydra.sweep.dir='~/sweep'")
    assert all((home / name / "results.csv").exists() for name in ("run", "sweep", "sweep/1"))
    assert not list(lab.folder.rglob("~"))


@pytest.mark.usefixtures("undrawn")
def test_callbacks_hear_of_every_job_and_its_failure(call):
    Path("recorder.py").write_text(RECORDER)
    arguments = [*PROBE, "drops=2", "+hydra.callbacks.mine._target_=recorder.Recorder"]

    def hooks(*more):
        lines = call(*arguments, *more, status=1).splitlines()
        return [line.removeprefix("HOOK on_") for line in lines if line.startswith("HOOK")]

    assert hooks("fault=error") == ["run_start", "job_start", "job_end FAILED", "run_end FAILED"]
    jobs = ["job_start", "job_end FAILED", "job_start", "job_end COMPLETED"]
    assert hooks("-m", "fault=error,none") == ["multirun_start", *jobs, "multirun_end"]


def test_a_module_in_the_current_folder_shadows_no_installed_package(lab, call, monkeypatch):
    Path("colorsys.py").write_text("raise SystemExit")
    Path("only_here.py").write_text("")
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    call("--help")
    assert Path(__import__("only_here").__file__).parent == lab.folder
    assert Path(__import__("colorsys").__file__).parent != lab.folder


def test_a_study_joins_the_reproduction_by_its_own_file(call):
    Path("experiment").mkdir()
    Path("experiment/new.yaml").write_text("study: {module: new, reproduce: 15}")
    Path("experiment/preset.yaml").write_text("defaults: [mean_se, _self_]\ndrops: 3")
    before = Composer().reproduced()
    assert (before[0], "plan" in before) == ("mean_se", False)
    assert Composer(".").reproduced() == ["mean_se", "new", *before[1:]]
    Path("experiment/new.yaml").write_text("study: {module: new, reproduce: true}")
    assert "new: study.reproduce=True: must be its place" in call("reproduce", "--config-dir", ".", status=2)
