"""The parts of docs/new-study.md beyond its first study."""

import re
from pathlib import Path

import pandas as pd
import pytest
from pipeline.lab import REPOSITORY
from pipeline.run.own_files import edit, write

from xlmimo import pipeline

pytestmark = pytest.mark.slow

HALLS = """\
import xlmimo

def draw(num_users, seed, depth_m):
    return xlmimo.draw_network(num_users, seed, antennas=2, area_depth_m=depth_m, gain_at_1m_db=-30)
"""
PAGE = (REPOSITORY / "docs" / "new-study.md").read_text()


@pytest.mark.usefixtures("undrawn")
def test_claims_on_a_deployment_of_ones_own_which_counts_in_the_cache(call):
    settings, study, claims, hall = re.findall(r"```\w+\n(.*?)```", PAGE, re.DOTALL)
    write({"experiment/gain.yaml": settings, "gain_study.py": study + claims}, "my_studies")
    write({"deployment/hall.yaml": hall, "halls.py": HALLS}, "my_studies")

    def gain_db():
        call(
            "--config-dir",
            "my_studies",
            "experiment=gain",
            "deployment=hall",
            "drops=10",
            "hydra.run.dir=run",
        )
        return pd.read_csv("run/results.csv")["mean"]

    before = gain_db()
    assert list(pd.read_csv("run/claims.csv")["verdict"]) == ["reproduced"]
    edit(Path("my_studies/halls.py"), "-30", "-20")
    assert set((gain_db() - before).round(6)) == {10}


def test_the_listed_names_can_be_imported():
    exec("from xlmimo.pipeline import caption_file, claims, measurements, statistics, storage, style", {})
    assert all(callable(getattr(pipeline.style, name)) for name in ("panels", "look", "curve", "legend"))
