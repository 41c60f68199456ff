"""The library's layers depend only on those before them, and never on the pipeline's packages."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import xlmimo

ROOT = Path(xlmimo.__file__).parent
LAYERS = (
    "arrays",
    "checks",
    "memory",
    "disk",
    "streams",
    "channel",
    "fast",
    "link",
    "uplink",
    "downlink",
    "schemes",
    "efficiency",
    "reference",
    "allocation",
    "radio_settings",
)
NUMERICAL = {"numpy", "scipy", "numba", "llvmlite", "h5py", "openpyxl", "pymap3d", "psutil", "tqdm"}
PIPELINE = {"hydra", "omegaconf", "mlflow", "joblib", "pandas", "matplotlib", "dask"}


def imported_by(path):
    """Every absolute name that a file imports, also inside functions."""
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_numerical_packages_and_earlier_layers(layer):
    paths = [*ROOT.glob(f"{layer}.py"), *ROOT.glob(f"{layer}/**/*.py")]
    assert paths
    for path in paths:
        for name in imported_by(path):
            package, *rest = name.split(".")
            if package == "xlmimo":
                assert rest[0] in LAYERS[: LAYERS.index(layer) + 1], f"{path} imports {name}"
            else:
                assert package in NUMERICAL | sys.stdlib_module_names, f"{path} imports {name}"


@pytest.mark.slow
def test_each_name_loads_only_the_packages_that_it_needs():
    steps = "import xlmimo", "from xlmimo import allocate, load_network", "from xlmimo import *"
    script = "import sys\n" + "".join(f"{step}; print(*sys.modules)\n" for step in steps)
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    at_first, to_allocate, in_the_end = (set(line.split()) for line in output.splitlines())
    assert "numba" not in at_first
    assert "xlmimo.allocation.strategies" in to_allocate
    assert not to_allocate & PIPELINE
    assert not in_the_end & {"mlflow", "matplotlib", "torch", "gymnasium", "cvxpy", "xlmimo.pipeline"}


def test_public_names_are_listed_and_documented():
    assert set(xlmimo.__all__) <= set(dir(xlmimo))
    assert all(getattr(xlmimo, name).__doc__ for name in xlmimo.__all__)
    assert not hasattr(xlmimo, "estimate")
