"""Fixtures for tests that run the command."""

import io
import os
import shutil
import sys
import warnings
from functools import partial

import pandas as pd
import pytest
from pipeline.lab import STUDIES, Lab

from xlmimo.config.composer import Composer
from xlmimo.pipeline.cli import main as cli
from xlmimo.pipeline.publish.mlflow_store import Store
from xlmimo.pipeline.run import placement
from xlmimo.pipeline.run.preparation import prepare
from xlmimo.pipeline.runner import run_job
from xlmimo.study import processes

# As in the command. With the usual threshold, the collector takes a third of the time of imports and Hydra.
processes.collect_less_often()

if pd.read_csv(io.StringIO("x\n12.025136036589759"))["x"].item() != 12.025136036589759:
    pd.read_csv = partial(pd.read_csv, float_precision="round_trip")  # older pandas rounds by default


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory):
    """The same for all test processes, for what one of them makes under a lock."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


@pytest.fixture(scope="session")
def empty_store(shared_folder):
    """Creating a store takes seconds, so most tests start from a copy."""
    store = Store.locate(shared_folder / "store")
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
def probe_results(tmp_path_factory):
    """results.csv of the probe from one undisturbed process, which every other way must match."""
    lab = Lab(tmp_path_factory.mktemp("reference"))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(lab.folder)
        patch.setenv("PROBE_CONTROL", str(lab.control))
        patch.setattr(sys, "path", list(sys.path))
        request = Composer(str(STUDIES)).request(["experiment=probe", "parallel.n_jobs=1"])
        assert run_job(prepare(request), lab.folder / "run").error is None
    return lab.results()


@pytest.fixture
def undrawn(monkeypatch):
    """For a test that looks at no figure."""
    monkeypatch.setattr("xlmimo.study.style.images", lambda draw: {})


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
