"""A full disk, a read-only folder, and a folder that holds the user's own files."""

import shutil
import subprocess
from pathlib import Path

import pytest
from pipeline.lab import PROBE, XLMIMO

pytestmark = pytest.mark.slow


@pytest.fixture
def run_on_mount(lab):
    """Runs with a small file system that only the command sees."""

    def run(folder, options, *arguments):
        (lab.folder / folder).mkdir(parents=True, exist_ok=True)
        mount = ["unshare", "-rm", "sh", "-c", f'mount -t tmpfs -o {options} none {folder} && "$@"', "sh"]
        if not shutil.which("unshare") or subprocess.run([*mount, "true"], cwd=lab.folder).returncode:
            pytest.skip("this system lets no user mount a file system")
        output = lab.run(*PROBE, "parallel.n_jobs=1", *arguments, program=[*mount, XLMIMO], status=1)
        assert "Traceback" not in output
        return output.splitlines()[-1]

    return run


def test_a_disk_that_fills_up_mid_run_is_named(lab, run_on_mount):
    message = run_on_mount("outputs/cache", "size=256k", "drops=100")
    assert "No space left on device; free some space" in message
    assert "outputs/cache" in message
    assert 1 < len(lab.visits()) < 100
    assert lab.statuses() == ["FAILED"]


@pytest.mark.parametrize("folder", ["outputs", "run"])
def test_a_read_only_folder_is_found_before_any_work(lab, run_on_mount, folder):
    message = run_on_mount(folder, "ro", "hydra.run.dir=run")
    assert "Read-only file system; use a folder that can be written to" in message
    assert str(lab.folder / folder) in message
    assert not lab.visits()


@pytest.mark.parametrize("name", ["config.yaml", "results.csv", "run.json"])
def test_a_users_file_in_the_run_folder_is_kept(call, name):
    Path(name).write_text("{}")
    for _ in range(2):
        assert f"{name} is not from an earlier run" in call(*PROBE, "hydra.run.dir=.", status=1)
    assert Path(name).read_text() == "{}"


def test_an_earlier_runs_file_is_kept_while_it_is_an_input(lab, call, probe_results):
    call(*PROBE, "hydra.run.dir=run")
    output = call(*PROBE, "drops=2", "notes_path=run/results.csv", "hydra.run.dir=run", status=1)
    assert "results.csv is an input" in output
    assert lab.results() == probe_results
    assert lab.query("SELECT COUNT(DISTINCT run_uuid) FROM metrics") == [(1,)]
