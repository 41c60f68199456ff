"""The energy study at its smallest."""

import json

import pandas as pd
import pytest

import xlmimo
from xlmimo.experiments import energy as study
from xlmimo.pipeline import Attachment, Drop, Results
from xlmimo.study import style
from xlmimo.study.statistics import aggregate

SMALL = ("precision=smoke", "array.num_subarrays=6", "array.antennas=4", "coherence_length=20", "trials=2")


def run(job_of, *overrides):
    settings = job_of("energy", *SMALL, *overrides).settings
    found = list(study.simulate(settings, Drop(0, 0)))
    attached = {each.name: each.content for each in found if isinstance(each, Attachment)}
    samples = pd.DataFrame([each for each in found if isinstance(each, dict)]).assign(drop=0)
    return Results(aggregate(samples), settings, lambda: samples, lambda drop: attached)


@pytest.mark.slow
def test_all_entries_serve_the_same_ues_and_the_rules_win_at_their_aims(job_of):
    results = run(job_of, "combiner=mr", "method=closed_form", "min_se=[1.0,3.0]")
    table = results.table.dropna(subset="entry").pivot(
        index=["min_se", "num_subarrays", "metric"], columns="entry", values="mean"
    )
    usual = table.loc[1, 6]
    assert usual.loc["watts"].idxmin() == "min_power"
    assert usual.loc["energy_efficiency"].idxmax() == "energy_efficiency"
    left_out = table.xs("not_admitted", level="metric")
    assert left_out.nunique(axis=1).eq(1).all()
    assert left_out.loc[3, 6].min() > 0
    pd.testing.assert_frame_equal(
        *(table.xs(name, level="metric").drop(columns="full_power") for name in ("outage", "not_admitted"))
    )
    on = json.loads(results.attachment("map"))
    assert [sum(on[entry]) for entry in usual] == usual.loc["active_subarrays"].tolist()

    drop = Drop(Drop(0, 0).seed_for("uplink"), 0)
    network = results.settings.network(drop, 4)
    plan = xlmimo.allocate(network, "max_min", "centralized", 20, 4)
    se = xlmimo.spectral_efficiency(
        network, plan, "centralized", "monte_carlo", 20, 32, drop.seed_for("scoring")
    )
    model = xlmimo.EnergyModel(antenna_w=2)
    point = {"operation": "centralized", "subarrays_per_user": 4, "constants": "antenna_w x 10"}
    assert style.select(results.table, **point)["mean"].item() == pytest.approx(
        20e6 * se.sum() / xlmimo.power_consumption(network, plan, se, model, direction="uplink")
    )
    assert list(study.figures(results)) == ["efficiency", "map", "subarrays_per_user"]
    best = study.files(results)["best_subarrays.csv"].set_index(["operation", "constants"])["best"]
    assert best["centralized", "sleep saves nothing"] == 4


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("min_se=[0.0,1.0]", "min_se=0.0"),
        ("density_min_se=7", "one of min_se"),
        ("pilot_length=20", "no data"),
    ],
)
def test_bad_settings_are_refused(job_of, override, cause):
    with pytest.raises(xlmimo.InputError, match=cause):
        job_of("energy", *SMALL, override)
