"""An override changes an experiment's numbers or is refused; it is never ignored."""

import re
import timeit
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from xlmimo import InputError
from xlmimo.pipeline import Drop, Results
from xlmimo.study import statistics, style

STREET = Path(__file__).parents[1] / "data" / "street_canyon.npz"
SIMULATED = (
    "mean_se",
    "fusion_accuracy",
    "accuracy_vs_users",
    "accuracy_vs_antennas",
    "min_se",
    "exhaustive",
    "complexity",
)

SOME = "[max_min,max_min_numerical,max_min_fixed_point,random]"
CELL_FREE = ["deployment=cell_free", "array.num_subarrays=9", "num_users=4", "subarrays_per_user=3"]
SMALL = {"precision": "smoke", "array.antennas": "4", "array.num_subarrays": "4", "num_users": "4"}
SMALL_FOR = {
    "fusion_accuracy": {"array.antennas": "[4,36]"},  # with a point that max_stride skips
    "accuracy_vs_antennas": {"array.antennas": "[4,36]"},
    "accuracy_vs_users": {"num_users": "[4,24]"},
    "min_se": {"num_users": "6", "array.antennas": "16", "strategy": SOME},
    "exhaustive": {"strategy": SOME},
}
CHANGES = {
    "seed": "1",
    "max_stride": "1",
    "realizations": "3",
    "search_realizations": "1",
    "num_users": "3",
    "subarrays_per_user": "3",
    "coherence_length": "7",
    "operation": "distributed",
    "correlation": "uncorrelated",
    "pilots": "orthogonal",
    "min_se": "14",
    "u_switch": "16",
    "baseline_pilots": "3",
    "strategy": "one_pilot",
    "reading_stride": "1",
    "impairments.ue_evm": "0.1",
    "array.antennas": "9",
    "array.num_subarrays": "5",
    "channel.noise_dbm": "-70",
}


def numbers(job, drops):
    rows = (job.study.simulate(job.settings, Drop(job.settings["seed"], index)) for index in range(drops))
    return ([row["value"] for row in drop] for drop in rows)


@pytest.mark.parametrize("name", SIMULATED)
def test_every_setting_changes_the_numbers(job_of, name, monkeypatch):
    # In place of a time, which always differs, complexity gets the result of the call that it times.
    monkeypatch.setattr(timeit, "repeat", lambda call, **_: [np.sum(call())])

    def job_with(**changes):
        values = SMALL | SMALL_FOR.get(name, {}) | changes
        return job_of(name, *(f"{setting}={value}" for setting, value in values.items()))

    base = job_with()
    before = list(numbers(base, 9))
    assert next(numbers(base, 1)) == before[0]
    own = {setting for setting in base.settings if "." not in setting} - {
        "drops",
        "precision",
        "switch_drops",
    }
    for setting in sorted(own | CHANGES.keys() & base.settings.keys()):
        after = numbers(job_with(**{setting: CHANGES[setting]}), 9)
        assert any(new != old for new, old in zip(after, before, strict=True)), setting


@pytest.mark.parametrize(
    ("name", "override", "cause"),
    [
        ("mean_se", "coherence_length=8", "above the 8 pilots"),
        ("mean_se", "operation=centralized", "operation"),
        ("fusion_accuracy", "array.antennas=[16,8x2]", "another number of antennas"),
        ("accuracy_vs_users", "coherence_length=10", "coherence_length"),
        ("accuracy_vs_antennas", f"network.path='{STREET}'", "fix the antennas"),
        ("u_switch", "num_users=8", "at least two loads"),
        ("min_se", "pilots=orthogonal", "pilots"),
        ("exhaustive", "num_users=9", "at most 8 UEs"),
        ("min_se", "strategy=exhaustive", "at most 8 UEs"),
        ("min_se", "strategy=maxmin", "did you mean max_min"),
        ("min_se", "strategy=joint u_switch=4", "no effect without strategy max_min"),
        ("exhaustive", "strategy=joint baseline_pilots=2", "no effect without strategy random"),
        ("complexity", "realizations=5", "realizations"),
        ("mean_se", "impairments=realistic", "impairments"),
        ("predictors", "impairments.ue_evm=0.1", "impairments"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused(job_of, name, override, cause):
    with pytest.raises(InputError, match=cause):
        job_of(name, *re.split(r" (?=\w+=)", override))


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("mean_se", ["subarrays_per_user=16"]),
        ("fusion_accuracy", ["num_users=1", "array.antennas=1", "subarrays_per_user=1"]),
        ("accuracy_vs_users", ["num_users=3", "operation=distributed", "pilots=reuse", "realizations=1"]),
        ("u_switch", ["num_users=[4,2]", "correlation=correlated", "array.antennas=4x1"]),
        ("accuracy_vs_antennas", ["array.antennas=3x2", "operation=distributed", "pilots=reuse"]),
        ("min_se", ["num_users=1", "min_se=null", "operation=distributed"]),
        ("min_se", [f"network.path='{STREET}'", "num_users=3", "min_se=99"]),
        ("min_se", ["num_users=3", "strategy=[joint,max_min_fixed_point]", "operation=centralized"]),
        ("exhaustive", ["coherence_length=1", "operation=centralized"]),
        ("exhaustive", ["num_users=2", "strategy=exhaustive"]),
        *((name, CELL_FREE) for name in (*SIMULATED, "predictors")),
    ],
)
def test_one_drop_at_the_edge_of_the_settings_is_drawn_but_not_judged(job_of, name, overrides):
    job = job_of(name, "precision=smoke", *overrides)
    study, settings = job.study, job.settings
    settings = settings.with_values(study.derive(settings) if hasattr(study, "derive") else {})
    samples = pd.DataFrame(study.simulate(settings, Drop(0, 0))).assign(drop=0)
    table = study.summarise(samples, settings) if name == "u_switch" else statistics.aggregate(samples)
    results = Results(table, settings, lambda: samples)
    if hasattr(study, "claims"):
        assert set(study.claims(results)["verdict"]) == {"inconclusive"}
    assert "captions.json" in study.files(results)
    with style.context():
        for figure in study.figures(results).values() if name != "u_switch" else ():
            assert all(any(len(line.get_xdata()) for line in axes.lines) for axes in figure.axes)
            for line in (line for axes in figure.axes for line in axes.lines):
                assert (np.diff(line.get_xdata()) > 0).all()  # or rows of several kinds got into one curve
