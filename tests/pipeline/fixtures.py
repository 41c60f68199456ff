"""Fixtures for tests that run the command."""

import shutil
import sys
import warnings

import pytest
from pipeline.lab import PROBE, Lab

from xlmimo.pipeline.cli import main as cli
from xlmimo.pipeline.publish.mlflow_store import Store
from xlmimo.pipeline.run import placement
from xlmimo.study import processes


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    """Creating a store takes seconds, so most tests start from a copy."""
    store = Store.locate(tmp_path_factory.mktemp("store"))
    store.connect()
    return store.database


@pytest.fixture
def lab(tmp_path, empty_store):
    lab = Lab(tmp_path)
    lab.outputs.mkdir()
    shutil.copy(empty_store, lab.outputs)
    yield lab
    lab.close()


@pytest.fixture(scope="session")
def probe_results(tmp_path_factory, empty_store):
    """results.csv of the probe from one undisturbed process, which every other way must match."""
    lab = Lab(tmp_path_factory.mktemp("reference"))
    lab.outputs.mkdir()
    shutil.copy(empty_store, lab.outputs)
    lab.run(*PROBE, "parallel.n_jobs=1", "hydra.run.dir=run")
    return lab.results()


@pytest.fixture
def call(lab, monkeypatch, capsys):
    """The command inside the test's process, which spares the imports. Returns what it printed."""
    monkeypatch.chdir(lab.folder)
    monkeypatch.setenv("PROBE_CONTROL", str(lab.control))
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # no workers
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(warnings, "formatwarning", warnings.formatwarning)
    monkeypatch.setattr(processes, "raise_on_signals", lambda: None)
    monkeypatch.setattr(processes, "collect_less_often", lambda: None)

    def call(*arguments, status=0):
        code = 0
        try:
            cli.main(arguments)
        except SystemExit as stop:
            code = stop.code
        output = "".join(capsys.readouterr())
        assert code == status, output
        return output

    yield call
    placement._workers.close()  # they have this test's folder and environment
