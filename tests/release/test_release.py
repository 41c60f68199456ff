"""Programs written against a release keep working, and what it stored still opens."""

import json
import re
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import yaml
from mlflow import MlflowClient
from pipeline.lab import REPOSITORY, Lab
from release.probes import arguments, imported, seeded_results, seeded_schemes

import xlmimo

RELEASE = Path(__file__).with_name("0.1.0")
SECOND = Path(__file__).with_name("aab72e1")
INTERFACES = {each.name: json.loads((each / "interface.json").read_text()) for each in (RELEASE, SECOND)}


def promised(part):
    return [(release, name) for release, interface in INTERFACES.items() for name in interface[part]]


@pytest.mark.parametrize(("release", "path"), promised("names"))
def test_a_released_name_is_there_and_takes_the_same_arguments(release, path):
    found, released = imported(path), INTERFACES[release]["names"][path]
    assert callable(found)
    if released is not None:
        now = arguments(found)
        by_position = [each for each in released if each[1]]
        assert now[: len(by_position)] == by_position
        assert {(name, default) for name, _, default in released} <= {(n, d) for n, _, d in now}


@pytest.mark.slow
@pytest.mark.parametrize(("release", "experiment"), promised("settings"))
def test_an_experiment_takes_its_released_settings(call, release, experiment):
    shown = yaml.safe_load(call(f"experiment={experiment}", "--cfg", "job"))
    names = set(pd.json_normalize(shown).columns)
    assert set(INTERFACES[release]["settings"][experiment]) <= names


def test_the_make_targets():
    makefile = (REPOSITORY / "Makefile").read_text()
    experiments = {path.stem for path in (REPOSITORY / "conf" / "experiment").iterdir()}
    targets = {*re.findall(r"^(\w+):", makefile, re.MULTILINE), *experiments}
    assert {name for _, name in promised("targets")} <= targets


@pytest.mark.slow
@pytest.mark.parametrize("release", [RELEASE, SECOND])
def test_the_library_examples(release, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(compile((release / "library_examples.txt").read_text(), "library_examples.txt", "exec"), {})
    assert "noise_power=-96.0" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(("release", "probe"), [(RELEASE, seeded_results), (SECOND, seeded_schemes)])
def test_a_seed_gives_the_same_networks_allocations_and_fading(release, probe):
    found = probe()
    for name, values in json.loads((release / "seeded.json").read_text()).items():
        np.testing.assert_allclose(found[name], values, rtol=1e-6, err_msg=name)


def test_stored_networks_and_allocations_are_read_and_written_alike(tmp_path):
    xlmimo.save_network(xlmimo.load_network(RELEASE / "network.npz"), tmp_path / "network.npz")
    with np.load(RELEASE / "network.npz") as released, np.load(tmp_path / "network.npz") as written:
        assert set(released) == set(written)
        for name in released:
            np.testing.assert_array_equal(written[name], released[name])
    xlmimo.save_allocation(xlmimo.load_allocation(RELEASE / "allocation.json"), tmp_path / "allocation.json")
    assert (tmp_path / "allocation.json").read_text() == (RELEASE / "allocation.json").read_text()


@pytest.mark.parametrize("name", ["network.npz", "network.mat", "allocation.mat"])
def test_the_second_releases_files_are_read_and_written_alike(tmp_path, name):
    if name.startswith("network"):
        xlmimo.save_network(xlmimo.load_network(SECOND / name), tmp_path / name)
    else:
        xlmimo.save_allocation(xlmimo.load_allocation(SECOND / name), tmp_path / name)
    read = scipy.io.loadmat if name.endswith(".mat") else lambda path: dict(np.load(path))
    released, written = read(SECOND / name), read(tmp_path / name)
    assert set(released) == set(written)
    for key in (key for key in released if not key.startswith("__")):
        if released[key].dtype.kind in "fc":
            np.testing.assert_allclose(written[key], released[key], rtol=1e-12, err_msg=key)
        else:
            np.testing.assert_array_equal(written[key], released[key])


@pytest.mark.slow
def test_a_leaderboard_keeps_its_columns_and_numbers(call):
    board = "strategy=[max_min,random,one_pilot]", "num_users=6", "power_control=max_min"
    call("experiment=compare", "precision=smoke", *board, "hydra.run.dir=run")
    released = pd.read_csv(SECOND / "leaderboard.csv").drop(columns="planning_time_s")
    pd.testing.assert_frame_equal(pd.read_csv("run/leaderboard.csv")[released.columns], released, rtol=1e-6)


@pytest.mark.slow
def test_released_studies_run_into_released_folders_and_their_store(tmp_path):
    lab = Lab(tmp_path)
    with tarfile.open(RELEASE / "outputs.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    studies = shutil.copytree(RELEASE / "studies", tmp_path / "studies")
    tables = {name: pd.read_csv(lab.outputs / name / "results.csv") for name in ("gain", "headline")}
    for name, table in tables.items():
        settings = (
            f"experiment={name}",
            "precision=smoke",
            "parallel.n_jobs=1",
            f"hydra.run.dir=outputs/{name}",
        )
        lab.run("--config-dir", str(studies), *settings)
        pd.testing.assert_frame_equal(pd.read_csv(lab.outputs / name / "results.csv"), table, rtol=1e-6)

    client = MlflowClient(f"sqlite:///{lab.outputs / 'mlflow.db'}")
    for name in tables:
        runs = client.search_runs([client.get_experiment_by_name(name).experiment_id])
        assert [run.info.status for run in runs] == ["FINISHED"] * 2
        assert runs[0].data.metrics == pytest.approx(runs[1].data.metrics)
        for run in runs:
            assert "results.csv" in [file.path for file in client.list_artifacts(run.info.run_id)]
