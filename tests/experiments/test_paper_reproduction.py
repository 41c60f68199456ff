"""`xlmimo reproduce` from the command to the report and the pages under docs/."""

import base64
import html
import json
import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from xlmimo import InputError
from xlmimo.pipeline.publish.folder import read_record

DOCS = Path(__file__).parents[2] / "docs"
update_docs = runpy.run_path(str(DOCS / "update.py"))["update"]

FIGURES = {
    "mean_se": ["mean_se_distributed", "mean_se"],
    "fusion_accuracy": ["fusion_accuracy"],
    "accuracy_vs_users": ["accuracy_vs_users_centralized", "accuracy_vs_users_distributed", "clamped"],
    "u_switch": [],
    "accuracy_vs_antennas": ["accuracy_vs_antennas"],
    "min_se": ["min_se", "min_se_readings", "pilot_length"],
    "exhaustive": ["exhaustive", "exhaustive_gap"],
    "complexity": ["complexity"],
}
FROM_THE_PAPER = tuple(FIGURES)


def folder_of(outputs, name):
    (folder,) = (outputs / name).iterdir()
    return folder


@pytest.mark.parametrize("name", FROM_THE_PAPER)
def test_every_experiment_reaches_the_report(reproduction, name):
    folder = folder_of(reproduction, name)
    record, table = read_record(folder), pd.read_csv(folder / "results.csv")
    assert record["finished"]
    assert len(table) and np.isfinite(table["mean"]).all()

    page = (reproduction / "report.html").read_text(encoding="utf-8")
    section = re.search(rf'<section id="{name}">.*?</section>', page, re.DOTALL)
    for figure in record["figures"]:
        assert base64.b64encode((folder / f"{figure}.png").read_bytes()).decode() in section[0]
    if "claims.csv" in record["files"]:
        text = html.unescape(section[0])
        assert all(claim in text for claim in pd.read_csv(folder / "claims.csv")["claim"])


@pytest.mark.parametrize("name", FROM_THE_PAPER)
def test_figures_are_captioned_vector_graphics_one_column_wide(reproduction, name):
    folder = folder_of(reproduction, name)
    assert read_record(folder)["figures"] == FIGURES[name]
    assert set(FIGURES[name]) <= json.loads((folder / "captions.json").read_bytes()).keys()
    for figure in FIGURES[name]:
        pdf = (folder / f"{figure}.pdf").read_bytes()
        assert b"/MediaBox [ 0 0 252 " in pdf
        assert b"/Type3" not in pdf and b"/Subtype /Image" not in pdf


@pytest.mark.parametrize("name", [name for name in FROM_THE_PAPER if name != "complexity"])
def test_a_smoke_run_judges_nothing(reproduction, name):
    claims = pd.read_csv(folder_of(reproduction, name) / "claims.csv")
    assert set(claims["verdict"]) == {"inconclusive"}
    assert claims["name"].is_unique


def test_u_switch_simulates_nothing_a_second_time(reproduction):
    folder = folder_of(reproduction, "u_switch")
    assert read_record(folder)["computed_drops"] == 0
    assert list(pd.read_csv(folder / "u_switch.csv")["paper"]) == [32, 16, 16, 0, 8, 4, 4, 0]
    latex = (folder / "u_switch.tex").read_text(encoding="utf-8")
    assert "Centralized & Uncorrelated & Orthogonal & 32 & " in latex


@pytest.mark.parametrize("name", ["min_se", "exhaustive"])
def test_the_measured_switch_is_stated(reproduction, name):
    folder = folder_of(reproduction, name)
    table = pd.read_csv(folder / "measured_switch.csv")
    assert list(table["table"]) == [0, 0, 16, 4]
    assert list(table["measured"]) == list(read_record(folder)["derived"].values())


@pytest.fixture
def default_runs(reproduction, tmp_path):
    """The smoke runs, relabelled as if they had the default settings."""
    for name in FROM_THE_PAPER:
        shutil.copytree(reproduction / name, tmp_path / name)
    report = json.loads((reproduction / "report.json").read_bytes())
    report["runs"] = [run | {"overrides": []} for run in report["runs"]]
    (tmp_path / "report.json").write_text(json.dumps(report), encoding="utf-8")
    return tmp_path


def test_the_docs_get_every_claim_and_figure(default_runs):
    docs = default_runs / "docs"
    update_docs(default_runs, docs)
    page = (docs / "claims.md").read_text(encoding="utf-8")

    def figures(names):
        folders = [folder_of(default_runs, name) for name in names]
        return [
            (each / f"{name}.png").read_bytes() for each in folders for name in read_record(each)["figures"]
        ]

    assert [(docs / path).read_bytes() for path in re.findall(r'src="(.*?)"', page)] == figures(
        FROM_THE_PAPER
    )
    assert {png.read_bytes() for png in docs.glob("figures/*")} == set(figures(FROM_THE_PAPER))
    claims = pd.concat(pd.read_csv(path) for path in default_runs.glob("*/*/claims.csv"))
    assert page.count("- **Inconclusive.**") == len(claims)
    assert all((DOCS / link).exists() for link in re.findall(r"\]\((.*?)\)", page))


def test_the_docs_refuse_runs_with_overrides(reproduction, tmp_path):
    with pytest.raises(InputError, match="had precision=smoke"):
        update_docs(reproduction, tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_docs_refuse_a_reproduction_that_lost_a_run(default_runs):
    shutil.rmtree(default_runs / "min_se")
    with pytest.raises(InputError, match=r"min_se\.png is gone"):
        update_docs(default_runs, default_runs / "docs")
    assert not (default_runs / "docs").exists()


def test_the_main_figure_says_why_ana_is_drawn_twice(reproduction):
    folder = folder_of(reproduction, "min_se")
    measured = read_record(folder)["derived"]["measured_switch.correlated.centralized"]
    assert f"(centralized, 0 and {measured};" in json.loads((folder / "captions.json").read_bytes())["min_se"]
