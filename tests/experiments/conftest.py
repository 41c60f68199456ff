import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
from filelock import FileLock

from xlmimo.config.composer import Composer
from xlmimo.pipeline.run.preparation import prepare


@pytest.fixture(scope="session")
def reproduction(shared_folder, empty_store):
    """The outputs folder of one `xlmimo reproduce precision=smoke`, which all test processes share."""
    folder = shared_folder / "reproduction"
    with FileLock(folder.with_suffix(".lock")):
        if not (folder / "outputs" / "report.html").exists():
            (folder / "outputs").mkdir(parents=True, exist_ok=True)
            shutil.copy(empty_store, folder / "outputs")
            command = [Path(sys.executable).with_name("xlmimo"), "reproduce", "precision=smoke"]
            done = subprocess.run([*command, "parallel.n_jobs=1"], cwd=folder, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            (folder / "printed.txt").write_text(done.stdout)
    return folder / "outputs"


@pytest.fixture(scope="session")
def job_of():
    """The checked job of an experiment and its overrides."""
    composer = Composer()
    return cache(lambda name, *overrides: prepare(composer.request([f"experiment={name}", *overrides])))
