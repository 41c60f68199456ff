"""PyTorch and Gymnasium are optional."""

import subprocess
import sys

import pytest
from learning.cases import DOWNLINK

from xlmimo.learning.environments import environment

SCRIPT = f"""
import sys
from xlmimo import *
data = dataset(2, labels="max_min", **{DOWNLINK})
data.terms(data[:]).se(data[:]["power"])
print(*sys.modules)
"""


@pytest.mark.slow
def test_nothing_but_the_environment_imports_them():
    modules = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True
    ).stdout
    assert "xlmimo.learning.environments" in modules.split()
    assert not {"torch", "gymnasium"} & set(modules.split())


def test_the_environment_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(ModuleNotFoundError, match="pip install gymnasium"):
        environment()
