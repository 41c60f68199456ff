"""The package as others get it: from a wheel and from a git URL, in a new environment and another folder.

The new environment borrows the dependencies of this one, so these tests download nothing.
"""

import ast
import importlib.metadata
import json
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile

import pandas as pd
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from pipeline.lab import PROBE, REPOSITORY, fetch, free_port, is_listening, make_would_run, wait_until

from xlmimo.config.composer import Composer

PROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())
FOLDERS = {"src/xlmimo": "xlmimo", "conf": "xlmimo/conf", "experiments": "xlmimo/experiments"}
PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


@pytest.fixture
def source(tmp_path):
    """A copy of what a clone has, as a build leaves files in its source."""
    copy = tmp_path / "source"
    for folder in FOLDERS:
        shutil.copytree(
            REPOSITORY / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__", ".*")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(REPOSITORY / name, copy)
    return copy


def install(folder, requirement):
    """The options with which a lab runs the command of a new environment."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = folder / "bin" / "python"
    run(python, *PIP[1:], "install", *OFFLINE, "--ignore-installed", requirement)
    assert run(python, "-I", "-c", "import xlmimo; print(xlmimo.__file__)").startswith(str(folder))
    return {"program": [folder / "bin" / "xlmimo"], "PYTHONPATH": ""}


def test_the_wheel_has_every_file_and_reproduces_the_paper(lab, source):
    shipped = {
        f"{package}/{path.relative_to(source / folder).as_posix()}"
        for folder, package in FOLDERS.items()
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", lab.folder, source)
    (wheel,) = lab.folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if name.startswith("xlmimo/")} == shipped
    shutil.rmtree(source)
    installed = install(lab.folder / "environment", wheel)

    output = lab.run("reproduce", "precision=smoke", "parallel.n_jobs=1", **installed)
    assert output.count("compiling the numerical kernels") == 1
    assert re.search(rf"\d+ reproduced.*\nreport -> {re.escape(str(lab.outputs))}/report.html\n$", output)
    reproduced = Composer().reproduced()
    assert set(lab.statuses()) == {"FINISHED"}
    report = (lab.outputs / "report.html").read_text()
    for name in reproduced:
        (folder,) = (lab.outputs / name).iterdir()
        assert pd.read_csv(folder / "results.csv")["mean"].notna().any()
        assert name in report
    (shared,) = lab.outputs.glob("u_switch/*/run.json")
    assert json.loads(shared.read_text())["computed_drops"] == 0


def test_a_git_url_gives_a_users_study_the_same_bytes_and_the_ui(lab, source, probe_results):
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--no-verify", "--message", "All")
    commit = run(*git, "rev-parse", "HEAD")
    installed = install(lab.folder / "environment", f"git+{source.as_uri()}")
    shutil.rmtree(source)

    lab.run(*PROBE, "hydra.run.dir='Zoë'", **installed, PYTHONIOENCODING="ascii")
    assert lab.results("Zoë") == probe_results
    assert lab.query("SELECT value FROM tags WHERE key = 'mlflow.source.git.commit'") == [(commit,)]
    port = free_port()
    ui = lab.start("ui", "--port", str(port), **installed)
    wait_until(lambda: is_listening(port), ui)
    assert b"<title>MLflow</title>" in fetch(port, "/")


def test_help_loads_nothing_slow(lab):
    output = lab.run("--help", PYTHONPROFILEIMPORTTIME="1")
    loaded = set(re.findall(r"\| +(\w+)$", output, re.MULTILINE))
    assert "hydra" in loaded
    assert not loaded & {"mlflow", "pandas", "matplotlib", "numba", "scipy"}
    assert all(f"\n  {name} " in output for name in Composer().options("experiment"))


def test_every_import_is_declared_and_every_declared_package_is_pinned_in_its_range():
    extras = PROJECT["project"]["optional-dependencies"]
    needed = [Requirement(text) for text in [*PROJECT["project"]["dependencies"], *extras["cluster"]]]
    lines = (REPOSITORY / "constraints.txt").read_text().splitlines()[1:]
    pins = {canonicalize_name(name): version for name, version in (line.split("==") for line in lines)}
    for requirement in [*needed, *map(Requirement, extras["dev"] + extras["optuna"])]:
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier

    declared = {canonicalize_name(requirement.name) for requirement in needed} | {"distributed"}
    providers = importlib.metadata.packages_distributions()
    for path in (path for folder in FOLDERS for path in (REPOSITORY / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                package = (getattr(node, "module", None) or node.names[0].name).split(".")[0]
                if package not in {*sys.stdlib_module_names, "xlmimo"}:
                    assert declared & set(map(canonicalize_name, providers[package])), (path, package)


@pytest.mark.parametrize(
    ("target", "package"), [("reproduce", "."), ("min_se", "."), ("test", ".[cluster,optuna,dev]")]
)
def test_make_installs_what_its_target_needs(tmp_path, target, package):
    (command,) = (line for line in make_would_run(target, tmp_path) if "pip install" in line)
    assert command.endswith(f"--editable '{package}'")
    (tmp_path / ".installed").touch()
    assert not any("pip install" in line for line in make_would_run(target, tmp_path))
