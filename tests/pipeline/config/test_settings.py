"""Every bad setting is refused before any work, in one line that names it and what is allowed."""

from pathlib import Path

import pandas as pd
import pytest
import yaml
from pipeline.lab import REPOSITORY, STUDIES

from xlmimo.channel.scenario import Scenario
from xlmimo.config.composer import PRECISIONS, Composer
from xlmimo.pipeline.run.preparation import prepare

STREET = f"network.path='{REPOSITORY / 'examples' / 'street_canyon.npz'}'"
EXPERIMENTS = sorted(path.stem for path in (REPOSITORY / "conf" / "experiment").glob("*.yaml"))
GAIN = ("--config-dir", str(STUDIES), "experiment=gain", "drops=2")

REFUSED_BY_MEAN_SE = {
    "subarrays_per_user=17": "subarrays_per_user=17: must be a whole number from 1 to 16",
    "subarrays_per_user=[2,2]": "subarrays_per_user=[2, 2]: must list at least one value, and each value",
    "drops=0": "drops=0: must be a whole number of at least 1",
    "num_users=-3": "num_users=-3: must be a whole number of at least 1",
    "realizations=2.5": "realizations=2.5: must be a whole number",
    "realizations=nan": "realizations=nan: must be a whole number",
    "seed=-1": "seed=-1: must be a whole number of at least 0",
    "seed=null": "seed=None: must be a whole number",
    "channel.power_dbm=nan": "channel.power_dbm=nan: must be a finite number, at least -100, at most 100",
    "channel.stand_off_m=inf": "channel.stand_off_m=inf: must be a finite number",
    "array.antennas=4by4": "array.antennas=4by4: must be a count such as 16, or columns x rows",
    "array.antennas=[4,4]": "array.antennas=[4,4]: this experiment takes one value",
    "parallel.n_jobs=0": "parallel.n_jobs=0: must be a whole number from 1",
    "parallel=dask": "parallel.address=None: must be the Dask scheduler's address",
    "parallel.address=here": "parallel.address=here: mean_se does not use this setting",
    "precision=best": "precision=best: must be one of publication, smoke, standard",
    "correlation=some": "correlation=some: must be one of both, correlated, uncorrelated",
    "drop=3": "drop=3: mean_se does not use this setting (did you mean drops?)",
    "+drop=3": "drop=3: mean_se does not use this setting",
    "++channel.power=3": "channel.power=3: mean_se does not use this setting",
    "+channel={power:3}": "channel.power=3: mean_se does not use this setting",
    "+drops=3": "+drops=3: drops is already a setting",
    "~drops": "drops=None: must be a whole number",
    "~drop": "Could not delete from config. 'drop' does not exist",
    "--resolve": "--resolve and --package apply to --cfg only",
    "--config-name mine": "--config-name mine: give --config-path the folder with mine.yaml",
    "study.objective=se": "study.objective=se: applies to a sweep only",
    "-m seed=1,2 study.objective=se": "add hydra/sweeper=optuna",
    "-m seed=interval(1,2)": "seed=interval(1,2): an interval needs hydra/sweeper=optuna",
    "-m seed=1,2 hydra/sweeper=optuna": "name the metric to optimise",
    "-m seed=1,2 +hydra.callbacks.mine._target_=absent.Mine": "absent.Mine",
    "study.module=os": "study.module=os: mean_se does not use this setting",
    "min_se=3": "min_se=3: mean_se does not use this setting",
    "network.power_dbm=10": "network.power_dbm=10.0: applies to a file only",
    "network.path=absent.npz": "network.path=absent.npz: must be an existing file",
    "correlation=uncorrelated channel.angular_spread_deg=5": "channel.angular_spread_deg=5.0: has no effect",
    "seed=1 seed=2": "seed=1 and seed=2: give seed once",
    "seed=1,2": "seed=1,2: add -m",
    "seed": "cannot read seed: expected NAME=VALUE",
    "seed=${nothing}": "seed: Interpolation key 'nothing' not found",
    "hydra/launcher=joblib": "hydra/launcher=joblib: applies to a sweep only",
    "hydra.run.folder=x": "Could not override 'hydra.run.folder'",
    "+hydra.run.folder=x": "+hydra.run.folder=x",
    "hydra.run.dir=null": "hydra.run.dir",
    "hydra.run.dir=${nothing}": "hydra.run.dir",
    "-m seed=1,2 hydra.sweep.dir=${nothing}": "hydra.sweep.dir",
    "-m seed=1,2 hydra.run.dir=x": "hydra.run.dir=x: a sweep's folder is hydra.sweep.dir",
    "-m seed=1,2 hydra/launcher=pbs": "hydra/launcher=pbs: must be one of basic, joblib",
    "-m seed=1,2 hydra/launcher=joblib hydra.launcher.n_jobs=0": "hydra.launcher.n_jobs=0: must be",
    "-m seed=1,2 hydra.sweeper.max_batch_size=0": "hydra.sweeper.max_batch_size=0: must be",
    "-m seed=1,2 hydra.sweep.subdir=same": "must give each job its own folder",
    "-m drops=0,-1": "drops=0: must be a whole number of at least 1",
    "array.antennas=100000": "array.antennas=100000: a drop needs about",
    "array.antennas=256 max_memory_gb=1": "needs about 1.9 GB and the limit is 1.0 GB",
    "--fast": "unrecognized arguments: --fast",
}
REFUSED = {f"experiment=mean_se {given}": said for given, said in REFUSED_BY_MEAN_SE.items()} | {
    "drops=3": "choose an experiment",
    "experiment=mean": "experiment=mean: must be one of accuracy_vs_antennas,",
    "experiment=mine": "give --config-dir the folder that holds experiment/",
    "+experiment=mean_se": "experiment is already a setting, so leave out the +",
    "reproduce drop=3": "drop=3: mean_se does not use this setting",
    "reproduce seed=1,2": "seed=1,2: not for reproduce",
    "ui --port 70000": "--port=70000: must be a whole number from 1 to 65535",
}


@pytest.mark.parametrize("given", REFUSED)
@pytest.mark.slow
def test_a_bad_setting_is_refused_in_one_line(lab, call, given):
    (line,) = call(*given.split(), status=2).splitlines()
    assert REFUSED[given] in line
    assert [path.name for path in lab.outputs.iterdir()] == ["mlflow.db"]
    assert lab.statuses() == []


def test_a_setting_that_a_file_fixes_is_refused(call):
    output = call("experiment=mean_se", STREET, "channel.stand_off_m=5", status=2)
    assert "channel.stand_off_m=5.0: has no effect with network.path=" in output


def test_the_memory_limit_can_be_raised(call):
    shown = call("experiment=mean_se", "array.antennas=4096", "max_memory_gb=1000", "--cfg", "job")
    assert yaml.safe_load(shown)["array"]["antennas"] == 4096


@pytest.mark.usefixtures("undrawn")
@pytest.mark.slow
def test_odd_loads_and_oblong_panels_run(call):
    settings = ["num_users=5", "pilots=reuse", "array.antennas=3x2", "array.num_subarrays=3"]
    call("experiment=mean_se", "precision=smoke", *settings, "hydra.run.dir=run")
    table = pd.read_csv("run/results.csv")
    assert set(table["subarrays_per_user"]) == {1, 2, 3}
    assert (table["mean"] > 0).all()


def test_every_setting_of_the_scenario_reaches_the_channel(call):
    defaults = yaml.safe_load((REPOSITORY / "conf" / "deployment" / "xl_mimo.yaml").read_text())
    assert Scenario(**defaults["array"], **defaults["channel"]) == Scenario()
    changed = {
        (section, name): value + 1
        for section in ("array", "channel")
        for name, value in defaults[section].items()
    }
    overrides = [f"{section}.{name}={value}" for (section, name), value in changed.items()]
    request = Composer(str(STUDIES)).request(["experiment=gain", *overrides])
    expected = {name: value for (_, name), value in changed.items()} | {"antennas": (17, 1)}
    assert prepare(request).settings.scenario() == Scenario(**expected)
    assert expected.keys() == Scenario.__dataclass_fields__.keys() - {"correlated"}


@pytest.mark.parametrize("experiment", EXPERIMENTS)
@pytest.mark.slow
def test_every_experiment_is_sound_at_every_precision(call, experiment):
    composer = Composer()
    assert f"  {experiment:<22}{composer.describe(experiment, 'title')}" in call("--help")
    site = [STREET] if experiment == "plan" else []
    for precision in PRECISIONS:
        job = prepare(composer.request([f"experiment={experiment}", f"precision={precision}", *site]))
        assert job.settings["precision"] == precision


@pytest.mark.slow
def test_the_manual_shows_the_study_that_is_tested(call):
    manual = (REPOSITORY / "docs" / "new-study.md").read_text()
    assert (STUDIES / "gain_study.py").read_text() in manual
    assert (STUDIES / "experiment" / "gain.yaml").read_text() in manual
    call(*GAIN, "hydra.run.dir=run")
    table = pd.read_csv("run/results.csv")
    assert list(table.columns) == ["subarrays_per_user", "metric", "mean", "ci_low", "ci_high", "drops"]
    assert table["mean"].is_monotonic_increasing
    assert Path("run/gain.png").read_bytes().startswith(b"\x89PNG")
