"""The environment of every test, and of the commands that tests start."""

import os

import pytest

# Tests never log to the developer's own store or server.
for name in [name for name in os.environ if name.startswith("MLFLOW_")]:
    del os.environ[name]
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"

# Tests start hundreds of commands, and each would compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# There is a test process on every core already.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"

pytest_plugins = ["pipeline.fixtures"]


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    """Whatever runs a study or the command is slow."""
    for item in items:
        if item.path.parent.name == "experiments" or "lab" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
