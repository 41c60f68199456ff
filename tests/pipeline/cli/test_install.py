"""The package as others get it: from a git URL, which pip builds into a wheel.

The new environment borrows the dependencies of this one, so these tests download nothing.
"""

import ast
import importlib.metadata
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from pipeline.lab import PROBE, REPOSITORY, make_would_run

from xlmimo.config.composer import Composer

pytestmark = pytest.mark.slow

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
    """The folders with the packages and the commands of a new environment."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = folder / "bin" / "python"
    run(python, *PIP[1:], "install", *OFFLINE, "--no-compile", "--ignore-installed", requirement)
    assert run(python, "-I", "-c", "import xlmimo; print(xlmimo.__file__)").startswith(str(folder))
    return packages, folder / "bin"


def test_a_git_url_gives_every_file_and_a_users_study_the_same_bytes(lab, source, probe_results):
    shipped = {
        f"{package}/{path.relative_to(source / folder).as_posix()}"
        for folder, package in FOLDERS.items()
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--no-verify", "--message", "All")
    commit = run(*git, "rev-parse", "HEAD")
    packages, scripts = install(lab.folder / "environment", f"git+{source.as_uri()}")
    shutil.rmtree(source)
    files = [path for path in packages.glob("xlmimo/**/*") if path.is_file() and path.suffix != ".pyc"]
    assert {path.relative_to(packages).as_posix() for path in files} == shipped

    arguments = *PROBE, "parallel.n_jobs=1", "hydra.run.dir='Zoë'"
    lab.run(*arguments, program=[scripts / "xlmimo"], PYTHONPATH="", PYTHONIOENCODING="ascii")
    assert lab.results("Zoë") == probe_results
    assert lab.query("SELECT value FROM tags WHERE key = 'mlflow.source.git.commit'") == [(commit,)]

    (lab.folder / "yaml.py").write_text("raise SystemExit('this shadows an installed package')")
    as_module = [scripts / "python", "-m", "xlmimo"]
    assert "min_se" in lab.run("experiment=min_se", "--cfg", "job", program=as_module, PYTHONPATH="")


def test_compiling_a_kernel_is_announced_once():
    script = """
import numba
from xlmimo.study.processes import announce_compiling
announce_compiling()
__name__ = "xlmimo.kernel"
for _ in range(2):
    numba.njit(lambda: 1)()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stderr.count("compiling the numerical kernels") == 1


def test_help_loads_nothing_slow(lab):
    output = lab.run("--help", PYTHONPROFILEIMPORTTIME="1")
    loaded = set(re.findall(r"\| +(\w+)$", output, re.MULTILINE))
    assert "hydra" in loaded
    assert not loaded & {"mlflow", "pandas", "matplotlib", "numba", "scipy"}
    assert all(f"\n  {name} " in output for name in Composer().options("experiment"))


def test_every_import_is_declared_and_every_declared_package_is_pinned_in_its_range():
    extras = PROJECT["project"]["optional-dependencies"]
    optional = extras["cluster"] + extras.get("learning", [])
    needed = [Requirement(text) for text in [*PROJECT["project"]["dependencies"], *optional]]
    lines = (REPOSITORY / "constraints.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if line and not line.startswith("#")]
    for requirement in [*needed, *map(Requirement, extras["dev"] + extras["optuna"])]:
        own = [pin for pin in pins if canonicalize_name(pin.name) == canonicalize_name(requirement.name)]
        assert own, requirement
        assert all(exact.version in requirement.specifier for pin in own for exact in pin.specifier)

    declared = {canonicalize_name(requirement.name) for requirement in needed} | {"distributed"}
    providers = importlib.metadata.packages_distributions()
    for path in (path for folder in FOLDERS for path in (REPOSITORY / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                package = (getattr(node, "module", None) or node.names[0].name).split(".")[0]
                if package not in {*sys.stdlib_module_names, "xlmimo"}:
                    names = providers.get(package, [package])  # an extra may not be installed
                    assert declared & set(map(canonicalize_name, names)), (path, package)


@pytest.mark.parametrize(
    ("target", "package"), [("reproduce", "."), ("min_se", "."), ("test", ".[cluster,optuna,dev]")]
)
def test_make_installs_what_its_target_needs(tmp_path, target, package):
    (command,) = (line for line in make_would_run(target, tmp_path) if "pip install" in line)
    assert command.endswith(f"--editable '{package}'")
    (tmp_path / ".installed").touch()
    assert not any("pip install" in line for line in make_would_run(target, tmp_path))
