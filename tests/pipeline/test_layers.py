"""The layers above the library import only those before them, and the runner knows no radio."""

import pytest
from test_imports import LAYERS as LIBRARY
from test_imports import ROOT, imported_by

LAYERS = (
    "study",
    "config",
    *(f"pipeline.{name}" for name in ("analysis", "run", "publish", "runner", "cli")),
)
GENERAL = ("arrays", "checks", "disk", "memory")
KNOW_THE_RADIO = ("study/settings.py", "study/receiver.py", "config/", "run/preparation.py", "analysis/")


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_earlier_ones_and_no_radio(layer):
    place = layer.replace(".", "/")
    paths = [*ROOT.glob(f"{place}.py"), *ROOT.glob(f"{place}/**/*.py")]
    assert paths
    for path in paths:
        allowed = [*GENERAL, *LAYERS[: LAYERS.index(layer) + 1]]
        allowed += LIBRARY if any(part in path.as_posix() for part in KNOW_THE_RADIO) else []
        for name in imported_by(path):
            if name.startswith("xlmimo."):
                assert f"{name}.".startswith(tuple(f"xlmimo.{each}." for each in allowed)), (path, name)
            assert not name.startswith("mlflow") or layer.startswith("pipeline"), path
