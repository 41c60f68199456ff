"""A problem's budgets, objective and positions."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from xlmimo import (
    Allocation,
    EnergyModel,
    InputError,
    Network,
    Problem,
    allocate,
    draw_network,
    select_subarrays,
)
from xlmimo.allocation.objectives import value_among_scheduled
from xlmimo.allocation.validation import exceeded_budgets

SITE = draw_network(8, seed=3, num_subarrays=4, antennas=4)
SE = np.arange(8.0)


def own_pilots(problem):
    return problem.allocation(np.arange(problem.network.num_users))


@pytest.mark.parametrize(
    ("objective", "everyone", "scheduled"),
    [("min_se", 0, 1), ("p5_se", 0.35, 1.3), ("mean_se", 3.5, 4), ("sum_se", 28, 28)],
)
def test_a_ue_that_is_left_out_counts_against_the_objective(objective, everyone, scheduled):
    problem = Problem(SITE, objective=objective)
    allocation = problem.allocation(np.arange(8) - 1)
    assert problem.value(allocation, SE) == pytest.approx(everyone)
    assert value_among_scheduled(problem, allocation, SE) == pytest.approx(scheduled)


def test_a_ue_without_signal_does_not_count():
    problem = Problem(replace(SITE, power=np.r_[0, SITE.power[1:]]))
    assert problem.value(own_pilots(problem), SE) == 1


def test_a_users_objective_gets_the_score_and_must_give_one_finite_number():
    problem = Problem(SITE, realizations=4, objective=lambda problem, allocation, se: se.max())
    allocation = own_pilots(problem)
    assert problem.value(allocation) == problem.score(allocation).max()
    for result, message in ((SE, "must be one number"), (np.nan, "finite"), (None, "real numbers")):
        with pytest.raises(InputError, match=f"metric .*lambda.*{message}"):
            replace(problem, objective=lambda *_, result=result: result).value(allocation, SE)
    with pytest.raises(InputError, match="objective='best': must be a function, or one of min_se"):
        Problem(SITE, objective="best")


@pytest.mark.parametrize(("capacity", "links"), [(2, 8), (3, 12), (4, 16)])
def test_the_offered_sets_keep_to_the_subarrays_capacity_and_leave_nobody_out(capacity, links):
    problem = Problem(SITE, serving=select_subarrays(SITE, 2), max_users_per_subarray=capacity)
    assert problem.serving.sum(axis=0).max() == capacity
    assert links - 1 <= problem.serving.sum() <= links
    assert set(problem.serving.sum(axis=1)) <= {1, 2}
    assert_array_equal(replace(problem, seed=1).serving, problem.serving)


def test_a_capacity_that_cannot_hold_is_refused():
    with pytest.raises(InputError, match="4 subarrays then have no room for 8 UEs"):
        Problem(SITE, max_users_per_subarray=1)
    with pytest.raises(InputError, match="given as `serving` exceed max_users_per_subarray=7"):
        allocate(SITE, serving=np.ones((8, 4)), max_users_per_subarray=7)


def test_budgets_reach_the_strategy_and_breaking_one_is_told():
    def greedy(problem):
        assert (problem.pilot_length, problem.max_users_per_subarray) == (7, 8)
        return own_pilots(problem)

    with pytest.warns(UserWarning, match="does not keep to pilot_length=7"):
        allocation = allocate(SITE, greedy, pilot_length=7, max_users_per_subarray=8)
    assert exceeded_budgets(Problem(SITE, pilot_length=8, max_users_per_subarray=8), allocation) == []
    assert exceeded_budgets(Problem(SITE, max_users_per_subarray=7), allocation) == ["max_users_per_subarray"]


def test_solve_gives_what_allocate_gives():
    problem = Problem(SITE, power_control="fractional")
    for rule, same in ((None, "fractional"), (False, False)):
        found = problem.solve("random", power_control=rule, pilot_length=3)
        expected = allocate(SITE, "random", power_control=same, pilot_length=3)
        assert_array_equal(found.pilots, expected.pilots)
        assert_array_equal(found.power, expected.power)


def test_positions_follow_the_ues_that_a_strategy_is_given():
    def on_one_pilot(problem):
        assert_array_equal(problem.user_positions, problem.network.gain[:, :3])
        loads.append(problem.network.num_users)
        return Allocation([0] * loads[-1], problem.serving, 1)

    loads = []
    Problem(SITE, realizations=4, min_se=3, user_positions=SITE.gain[:, :3]).solve(on_one_pilot)
    assert loads[:3] == [8, 1, 2]
    with pytest.raises(InputError, match=r"subarray_positions has shape \(4, 2\): expected \(4, 3\)"):
        Problem(SITE, subarray_positions=np.zeros((4, 2)))


def test_energy_objectives_follow_the_problems_model_and_higher_is_better():
    model = EnergyModel(antenna_w=1, fronthaul_w=0, traffic_w_per_gbps=0, ue_amplifier_efficiency=0.5)
    problem = Problem(SITE, energy_model=model)
    watts = 4 * 4 + 8 * 0.1 / 0.5
    expected = {"watts": -watts, "energy_efficiency": 20e6 * 28 / watts, "active_subarrays": -4}
    for objective, value in (expected | {"fronthaul_load": -10 * 4 * 4}).items():
        assert replace(problem, objective=objective).value(own_pilots(problem), SE) == pytest.approx(value)


def test_too_many_ues_to_plan_for_are_refused_at_once(monkeypatch):
    monkeypatch.setattr("xlmimo.memory.machine_bytes", lambda: 10**8)
    crowd = Network(np.ones((3000, 1, 1)), np.ones((3000, 1, 1, 1)), 0.1, 1)
    with pytest.raises(InputError, match=r"planning for 3,000 UEs needs about 216 MB.*: use fewer UEs"):
        allocate(crowd, "hungarian")
