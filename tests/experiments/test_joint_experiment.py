"""The numbers of the `joint` experiment are those of the public functions."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from xlmimo import allocate, spectral_efficiency
from xlmimo.channel.impairments import REALISTIC
from xlmimo.experiments import joint
from xlmimo.pipeline import Drop
from xlmimo.study.style import select

DROP = Drop(5, 0)


def value(rows, **point):
    return select(rows, **point)["value"].item()


@pytest.mark.slow
@pytest.mark.parametrize("operation", ["centralized", "distributed"])
def test_rows(job_of, operation):
    overrides = "precision=smoke", "num_users=3", "min_se=11", f"operation={operation}"
    settings = job_of("joint", *overrides).settings
    rows, ideal = pd.DataFrame(joint.simulate(settings, DROP)), settings.network(DROP, 3)
    realistic = replace(ideal, impairments=REALISTIC)
    common = {"operation": operation, "seed": DROP.seed}
    for strategy in ("max_min", "joint"):
        for ending, known in (("", ideal), ("_power", ideal), ("_power_aware", realistic)):
            choice = common | {"realizations": settings["search_realizations"], "power_control": bool(ending)}
            allocation = allocate(known, strategy, **choice)
            se, impaired = (
                spectral_efficiency(network, allocation, realizations=settings["realizations"], **common)
                for network in (ideal, realistic)
            )
            own = select(rows, strategy=strategy + ending)
            assert value(own, metric="min_se") == pytest.approx(se.min())
            assert value(own, metric="mean_se") == pytest.approx(se.mean())
            assert value(own, metric="min_se_realistic") == pytest.approx(impaired.min())
            cdf = select(own, metric="cdf")
            assert cdf["value"].tolist() == [np.mean(se <= level) for level in cdf["se"]]
            if known is ideal:
                admitted = allocate(ideal, strategy, min_se=11, **choice)
                assert value(own, metric="admitted_users") == admitted.scheduled.sum()


def test_a_run_without_thresholds_compares_like_with_like_and_says_what_is_assumed(call, lab):
    overrides = "precision=smoke", "num_users=3", "operation=centralized", "min_se=null"
    call("experiment=joint", *overrides, "hydra.run.dir=run")
    folder = lab.folder / "run"
    figures = json.loads((folder / "run.json").read_text())["figures"]
    assert figures == ["joint", "joint_realistic", "joint_ingredients", "joint_cdf"]
    table = pd.read_csv(folder / "results.csv")
    assert "admitted_users" not in set(table["metric"])

    def mean(metric, strategy):
        return select(table, metric=metric, strategy=strategy)["mean"].item()

    ratios = [float(text.split()[0]) for text in pd.read_csv(folder / "gains.csv", dtype=str)["ratio"]]
    pairs = (
        ("min_se", ""),
        ("min_se", "_power"),
        *(("min_se_realistic", e) for e in ("_power", "_power_aware")),
    )
    expected = [mean(metric, f"joint{end}") / mean(metric, f"max_min{end}") for metric, end in pairs]
    assert ratios == pytest.approx(expected, abs=0.051)
    notice = json.loads((folder / "captions.json").read_text())["notice"]
    assert (
        f"from {mean('min_se', 'joint_power'):.1f} to {mean('min_se_realistic', 'joint_power'):.1f}" in notice
    )
    assert f"delivers {mean('min_se_realistic', 'joint_power_aware'):.1f} (K = 3," in notice
