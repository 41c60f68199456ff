"""The schemes experiment, against the library's own functions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from transcription.cases import DATA

import xlmimo
from xlmimo.experiments import schemes as study
from xlmimo.pipeline import Drop
from xlmimo.study.style import select

SMALL = "precision=smoke", "array.num_subarrays=5", "array.antennas=4", "num_users=6"


def test_the_percentiles_are_those_of_all_drops_users(call, lab):
    settings = "deployment=cell_free", "impairments=realistic", "drops=5", "channel.area_side_m=200"
    printed = call("experiment=schemes", *SMALL, *settings, "hydra.run.dir=run")
    assert "Downlink by the hardening bound" in printed
    table = pd.read_csv(lab.folder / "run" / "results.csv")
    assert len(table) == 3 * (4 + 12 + 1 + 8)
    assert ((table["ci_low"] <= table["mean"]) & (table["mean"] <= table["ci_high"])).all()
    assert {"uplink.png", "downlink.pdf", "percentiles.csv"} <= {
        path.name for path in (lab.folder / "run").iterdir()
    }

    se, impairments = [], xlmimo.Impairments(los_phase_deg=180, ue_evm=0.035, subarray_evm=0.01)
    for seed in (Drop(0, index).seed for index in range(5)):
        network = xlmimo.draw_cell_free(6, seed, num_subarrays=5, area_side_m=200)
        network = replace(network, impairments=impairments)
        allocation = xlmimo.allocate(network, "cell_free_greedy", coherence_length=200, pilot_length=2)
        scoring = "distributed", "monte_carlo", 200, 32, seed
        se += list(
            xlmimo.spectral_efficiency(network, allocation, *scoring, combiner="p_mmse", weights="nopt_lsfd")
        )
    rows = select(table, direction="uplink", combiner="p_mmse", weights="nopt_lsfd").set_index("metric")[
        "mean"
    ]
    assert_allclose(
        rows[["p5_se", "median_se", "mean_se"]], [*np.percentile(se, [5, 50]), np.mean(se)], rtol=1e-5
    )


def test_a_file_with_a_users_combiner(call, lab):
    (lab.folder / "own_combiners.py").write_text("def matched(view):\n    return view.estimates\n")
    settings = (
        f"network.path={DATA / 'street_canyon.npz'}",
        "combiner=[mr,own_combiners.matched]",
        "bound=genie",
    )
    call(
        "experiment=schemes",
        "precision=smoke",
        *settings,
        "direction=downlink",
        "strongest_subarrays=2",
        "hydra.run.dir=run",
    )
    curves = pd.read_csv(lab.folder / "run" / "percentiles.csv")
    ours, theirs = (
        select(curves, combiner=name)["se"].to_numpy() for name in ("mr", "own_combiners.matched")
    )
    assert len(ours) == 2 * 101
    assert ours.min() > 0
    assert_allclose(theirs, ours, rtol=1e-5)


def test_a_small_cell_is_mmse_at_the_strongest_subarray(job_of):
    settings, drop = job_of("schemes", *SMALL, "combiner=mmse", "strongest_subarrays=1").settings, Drop(0, 0)
    rows = select(pd.DataFrame(study.simulate(settings, drop)), direction="uplink")
    assert_allclose(
        *(select(rows, operation=each)["value"] for each in ("small_cell", "centralized")), rtol=1e-9
    )


@pytest.mark.parametrize("strategy", ["hungarian", "max_min"])
def test_any_strategy_makes_the_allocation(job_of, strategy):
    chosen = "combiner=mr", "direction=downlink", "operation=distributed", f"strategy={strategy}"
    settings, drop = job_of("schemes", *SMALL, *chosen).settings, Drop(0, 0)
    network = settings.network(drop)
    plan = xlmimo.allocate(network, strategy, "distributed", seed=drop.seed_for("planning"), pilot_length=2)
    expected = xlmimo.downlink_spectral_efficiency(
        network, plan, realizations=32, seed=drop.seed, precoder="mr"
    )
    assert_allclose([row["value"] for row in study.simulate(settings, drop)], expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["direction=sideways"], "direction='sideways'"),
        (["weights=[null]"], "weights=None"),
        (["pilot_length=10"], "pilot_length=10: must be a whole number from 1 to 9"),
        (["strongest_subarrays=6"], "strongest_subarrays=6: must be a whole number from 1 to 5"),
        (["operation=centralized", "weights=lsfd"], "weights: has no effect"),
        (["direction=downlink", "bound=instantaneous"], "bound: has no effect"),
        (["direction=uplink", "subarray_power_w=1"], "subarray_power_w: has no effect"),
    ],
)
def test_wrong_and_idle_settings_are_refused(job_of, settings, message):
    with pytest.raises(xlmimo.InputError, match=message):
        job_of("schemes", *SMALL, *settings)
