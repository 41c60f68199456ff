"""min_power and energy_efficiency, against the optima of power_a.mat and on fading that they never saw."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import xlmimo
from benchmarks.energy import fewest_watts, floored
from xlmimo.allocation.energy import consumption
from xlmimo.allocation.power.consumption import energy_efficiency, min_power
from xlmimo.schemes import Scheme

DATA = Path(__file__).parents[1] / "data"
BOOK, STORED = (loadmat(DATA / name, squeeze_me=True) for name in ("book_schemes_a.mat", "power_a.mat"))
RULES = pytest.mark.parametrize("rule", [min_power, energy_efficiency])
OPERATIONS = pytest.mark.parametrize("operation", ["centralized", "distributed"])


def mr(operation):
    return Scheme(operation, "downlink", "mr", method="closed_form")


@cache
def book():
    """The files count in mW, with gains over the noise."""
    covariance = BOOK["R"].transpose(3, 2, 0, 1)
    network = xlmimo.Network(np.zeros(covariance.shape[:3]), covariance, 0.1, 1e-3)
    problem = xlmimo.Problem(network, mr("distributed"), 200, min_se=STORED["SE_floor"])
    return problem, xlmimo.Allocation(BOOK["pilotIndex"] - 1, BOOK["D"].T, 4)


@cache
def small(scheme, share=0.5):
    return floored(xlmimo.draw_cell_free(4, seed=1, num_subarrays=7, area_side_m=500), scheme, 2, share)


def costs(problem, allocation):
    """Of an allocation that meets the floor and the budgets."""
    se = problem.score(allocation)
    assert se[allocation.scheduled].min() >= problem.min_se - 1e-5
    assert problem.power_terms(allocation).radiated(allocation.downlink_power).max() <= 0.2 * (1 + 1e-6)
    return consumption(problem.network, allocation, se, problem.energy_model, problem.scheme, 200)


def test_the_default_constants_are_the_stored_ones():
    model = xlmimo.EnergyModel()
    ours = model.bandwidth_hz, model.amplifier_efficiency, model.antenna_w, model.fronthaul_w
    keys = "bandwidth", "amplifier_efficiency", "P_antenna", "P_fronthaul", "P_traffic"
    assert [*ours, model.traffic_w_per_gbps / 1e9] == pytest.approx([STORED[key] for key in keys], abs=0)


def test_the_default_powers_draw_the_stored_watts():
    problem, plan = book()
    se = problem.score(plan)
    for allocation in (plan, replace(plan, downlink_power=BOOK["rho_dist"].T / 1000)):
        watts = xlmimo.power_consumption(problem.network, allocation, se, xlmimo.EnergyModel())
        parts = xlmimo.power_consumption(problem.network, allocation, se, parts=True)
        assert list(parts.values()) == pytest.approx([*STORED["dist_W_parts"], 0])
        assert [watts, 20e6 * se.sum() / watts] == pytest.approx([STORED["dist_W"], STORED["dist_EE"]])


@pytest.mark.parametrize(
    ("powers", "efficiency"),
    [
        ("mintx_rho", "mintx_EE"),
        ("off_rho", "off_EE"),
        ("EE_allon_rho", "EE_allon"),
        ("EE_best_rho", "EE_best"),
    ],
)
def test_the_stored_powers_have_the_stored_efficiency(powers, efficiency):
    problem, plan = book()
    found = costs(problem, replace(plan, downlink_power=STORED[powers].T / 1000))
    assert found.energy_efficiency == pytest.approx(STORED[efficiency])
    if (watts := powers.replace("rho", "W")) in STORED:
        assert found.watts == pytest.approx(STORED[watts])


def test_least_transmit_power_is_not_least_consumption():
    problem, plan = book()
    all_on = min_power(problem, plan, trials=0)
    assert all_on.downlink_power.sum() == pytest.approx(STORED["mintx_mW"] / 1000, rel=1e-3)
    assert costs(problem, all_on).watts == pytest.approx(STORED["mintx_W"], rel=1e-4)

    best = min_power(problem, plan)
    found = costs(problem, best)
    assert found.active.tolist() == STORED["off_active"].astype(bool).tolist()
    assert [found.watts] * 2 == pytest.approx([STORED["off_W"], STORED["off_greedy_W"]], rel=1e-3)
    assert not best.downlink_power[:, ~found.active].any()
    assert np.array_equal(best.serving, plan.serving)


def test_the_most_bits_per_joule_reach_the_stored_ones():
    problem, plan = book()
    all_on = energy_efficiency(problem, plan, trials=0)
    se = problem.score(all_on)
    parts = problem.energy_model.parts(
        4, np.ones(12, bool), plan.serving, se, all_on.downlink_power.sum() / 0.4
    )
    assert costs(problem, all_on).rate / sum(parts.values()) >= 0.99 * STORED["EE_allon"]
    assert costs(problem, energy_efficiency(problem, plan)).energy_efficiency >= 0.99 * STORED["EE_best"]


@OPERATIONS
def test_each_rule_is_best_at_its_own_aim(operation):
    problem, plan = small(mr(operation))
    fewest, most = (costs(problem, rule(problem, plan)) for rule in (min_power, energy_efficiency))
    assert fewest.watts == pytest.approx(fewest_watts(problem, plan), rel=1e-4)
    assert fewest.watts < most.watts
    assert fewest.energy_efficiency < most.energy_efficiency
    assert fewest.active.sum() < 7


@RULES
@OPERATIONS
def test_sampled_powers_keep_the_floor_on_other_fading(rule, operation):
    problem, plan = small(Scheme(operation, "downlink"))
    found = rule(problem, plan, trials=5)
    assert costs(problem, found).active.sum() < 7
    assert problem.scheme.sample(problem.network, found, 200, 4000, seed=99)[0].min() > problem.min_se


@RULES
@OPERATIONS
@pytest.mark.parametrize("floor", [4, 1e9])
def test_a_floor_out_of_reach_gets_max_min_powers(rule, operation, floor):
    problem, plan = small(mr(operation))
    fairest = problem.solve(lambda _: plan, power_control="max_min")
    np.testing.assert_allclose(
        rule(replace(problem, min_se=floor), plan).downlink_power, fairest.downlink_power
    )


@pytest.mark.parametrize(("share", "saving"), [(0.999, 1), (0.6, 0.9)])
def test_a_floor_without_room_for_the_margin_warns(share, saving):
    problem, plan = small(Scheme("distributed", "downlink"), share=share)
    with pytest.warns(RuntimeWarning, match="within sampling error of the highest floor"):
        found = costs(problem, min_power(problem, plan, trials=5, margin=100))
    assert (
        found.watts <= saving * costs(problem, problem.solve(lambda _: plan, power_control="max_min")).watts
    )


@pytest.mark.parametrize("scheme", [Scheme("centralized", "downlink"), mr("distributed")])
def test_admission_leaves_ues_out_until_the_rest_meet_the_floor(scheme):
    problem, _ = small(scheme, share=1.3)
    found = problem.solve("cell_free_greedy", power_control="min_power", pilot_length=2)
    assert 0 < found.scheduled.sum() < 4
    assert costs(problem, found).active.sum() < 7


@RULES
@OPERATIONS
def test_a_ue_that_is_left_out_gets_nothing(rule, operation):
    problem, plan = small(mr(operation))
    found = rule(problem, replace(plan, pilots=[-1, *plan.pilots[1:]]), trials=2)
    costs(problem, found)
    assert not found.downlink_power[0].any()
    assert not rule(problem, replace(plan, pilots=[-1] * 4)).downlink_power.any()


def test_fixed_centralized_sets_stay():
    problem, plan = small(mr("centralized"))
    assert np.array_equal(min_power(replace(problem, fixed_serving=True), plan).serving, plan.serving)


def test_more_subarrays_stay_on_where_sleep_saves_nothing():
    problem, plan = small(mr("distributed"))
    wakeful = replace(problem, energy_model=xlmimo.EnergyModel(sleep_w=1.625, traffic_w_per_gbps=0))
    on = [costs(each, min_power(each, plan)).active.sum() for each in (problem, wakeful)]
    assert on[0] < 4 < on[1]


@RULES
@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({"min_se": None}, {}, "needs min_se above 0: without a floor it is best to"),
        ({"min_se": 0}, {}, "needs min_se above 0"),
        ({"scheme": "centralized"}, {}, "is for the downlink"),
        ({}, {"margin": -1}, "margin=-1"),
        ({}, {"trials": 0.5}, "trials=0.5"),
    ],
)
def test_bad_input_names_its_cause(rule, changes, options, cause):
    problem, plan = small(mr("distributed"))
    with pytest.raises(xlmimo.InputError, match=cause):
        rule(replace(problem, **changes), plan, **options)
