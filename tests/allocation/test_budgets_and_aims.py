"""Our strategies keep to the problem's budgets, and those that search aim at its objective."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from transcription.cases import random_network

from xlmimo import InputError, Network, Problem, draw_cell_free, select_subarrays
from xlmimo.allocation.planning import apply_power_rule
from xlmimo.allocation.power.consumption import min_power
from xlmimo.allocation.strategies import STRATEGIES
from xlmimo.schemes import Scheme

UPLINK = Scheme("distributed", combiner="mr", weights="lsfd", method="closed_form")
DOWNLINK = Scheme("distributed", "downlink", "mr", method="closed_form")


def small(scheme, seed=0, users=5, **fields):
    network = draw_cell_free(users, seed, num_subarrays=10, antennas=2, area_side_m=300)
    return Problem(network, scheme, 8, select_subarrays(network, 4), seed, 8, **fields)


def weakest_first(problem, allocation):
    power = problem.network.power * problem.network.gain.sum(axis=1) ** -0.7
    return replace(allocation, power=power / (power / problem.network.power).max())


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_keeps_to_both_budgets(strategy):
    network = draw_cell_free(5, 0, num_subarrays=6, antennas=2, area_side_m=200)
    free = Problem(network, "centralized", 200, select_subarrays(network, 3), realizations=4)
    assert strategy == "one_pilot" or free.solve(strategy).pilot_length > 2
    allocation = replace(free, pilot_length=2, max_users_per_subarray=3).solve(strategy)
    assert allocation.scheduled.all() and allocation.pilot_length <= 2
    assert free.serving.sum(axis=0).max() > 3 >= allocation.serving.sum(axis=0).max()


def test_the_books_rule_finds_room_for_users_that_share_their_strongest_subarray():
    gain = np.array([[9.0, 1, 0.1], [8, 2, 0.2], [7, 0.3, 3]])
    network = Network(np.zeros((3, 3, 1)), gain[..., None, None], 1, 1)
    allocation = Problem(network, max_users_per_subarray=1).solve("cell_free_greedy", pilot_length=3)
    assert allocation.serving.sum(axis=0).tolist() == allocation.serving.sum(axis=1).tolist() == [1, 1, 1]


def test_a_baseline_refuses_a_length_above_the_budget():
    with pytest.raises(InputError, match="length of 3 is above the budget for all, pilot_length=2"):
        small(UPLINK, pilot_length=2).solve("hungarian", pilot_length=3)


@pytest.mark.parametrize("power_control", [None, weakest_first])
def test_the_best_length_is_that_of_the_highest_objective(power_control):
    lengths = set()
    for objective in ("min_se", "sum_se", lambda problem, allocation, se: se[0] * allocation.pilot_length):
        problem = small(UPLINK, objective=objective, power_control=power_control)
        values = [problem.value(problem.solve("tabu", pilot_length=n)) for n in range(1, 8)]
        assert problem.solve("tabu").pilot_length == 1 + np.argmax(values)
        lengths.add(np.argmax(values))
    assert len(lengths) > 1


def test_joint_wins_by_the_objective_that_it_is_given():
    problems = [small(UPLINK, 1, 7, objective=name) for name in ("min_se", "sum_se", "energy_efficiency")]
    plans = [problem.solve("joint") for problem in problems]
    for place, problem in enumerate(problems):
        assert np.argmax([problem.value(plan) for plan in (*plans, problem.solve("tabu"))]) == place


def test_joint_runs_a_users_rule_once_on_its_result():
    def on_fewer_links(problem, allocation):
        strongest = select_subarrays(problem.network, 3) & allocation.serving
        assert (allocation.serving.sum(axis=1) == 4).all()  # never its own earlier answer
        assert np.array_equal(allocation.power, problem.network.power)
        return replace(weakest_first(problem, allocation), serving=strongest)

    problem = small(UPLINK, power_control=on_fewer_links)
    allocation = problem.solve("joint")
    assert allocation.serving.sum(axis=1).max() <= 3
    assert_allclose(allocation.power, weakest_first(problem, allocation).power)
    assert problem.value(allocation) >= problem.value(problem.solve("tabu"))


@pytest.mark.parametrize("power_control", ["equal", "max_min"])
def test_joint_plans_the_downlink_better_than_a_baseline_under_the_same_rule(power_control):
    problem = small(DOWNLINK, 2, 7, power_control=power_control, pilot_length=3)
    allocation = problem.solve("joint")
    assert_allclose(allocation.downlink_power, apply_power_rule(problem, allocation).downlink_power)
    assert problem.value(allocation) > problem.value(problem.solve("tabu"))


@pytest.mark.slow
def test_in_the_downlink_joint_admits_no_fewer_than_a_baseline_and_meets_the_floor():
    problem = small(DOWNLINK, power_control="max_min", pilot_length=2)
    problem = replace(problem, min_se=1.3 * problem.value(problem.solve("tabu")))
    allocation = problem.solve("joint")
    assert 0 < problem.solve("tabu").scheduled.sum() <= allocation.scheduled.sum() < 5
    assert problem.score(allocation)[allocation.scheduled].min() >= problem.min_se


@pytest.mark.slow
@pytest.mark.parametrize("scheme", [UPLINK, DOWNLINK], ids=["uplink", "downlink"])
def test_for_energy_joint_switches_subarrays_off_as_far_as_the_floor_allows(scheme):
    problem = small(scheme, objective="energy_efficiency", max_users_per_subarray=4)
    fixed = problem.solve("tabu")
    problem = replace(problem, min_se=0.7 * problem.score(fixed).min())
    floored, free = problem.solve("joint"), replace(problem, min_se=None).solve("joint")
    assert problem.score(floored).min() >= problem.min_se > problem.score(free).min()
    assert problem.value(free) > problem.value(floored) > 1.1 * problem.value(fixed)
    assert floored.serving.any(axis=0).sum() < fixed.serving.any(axis=0).sum()
    assert max(*floored.serving.sum(axis=0), *floored.serving.sum(axis=1), *free.serving.sum(axis=0)) <= 4


@pytest.mark.slow
def test_under_the_least_power_rule_joint_needs_fewer_watts_than_a_baseline():
    problem = small(DOWNLINK, power_control="min_power", objective="watts", min_se=0.3, pilot_length=2)
    joint, baseline = problem.solve("joint"), problem.solve("tabu")
    assert_allclose(problem.score(joint), 0.3, rtol=1e-3)
    assert baseline.scheduled.all() and problem.value(joint) > problem.value(baseline)


def test_a_users_rule_that_puts_everyone_right_on_the_floor_costs_joint_no_user():
    def just_enough(problem, allocation):
        return min_power(problem, allocation, trials=0, margin=0)

    sampled = Scheme("distributed", "downlink")
    problem = small(sampled, users=3, power_control=just_enough, min_se=0.2, pilot_length=1)
    se = problem.score(problem.solve("joint"))
    assert 0.2 <= se.min() < 0.25


def test_joint_keeps_to_the_budgets_while_it_admits():
    network = random_network(0, 7, 3, 2)
    budgets = {"pilot_length": 2, "max_users_per_subarray": 3}
    problem = Problem(network, "centralized", 50, select_subarrays(network, 1), realizations=8, **budgets)
    floor = 1.5 * problem.value(problem.solve("joint"))
    allocation = replace(problem, min_se=floor).solve("joint")
    assert 1 < allocation.scheduled.sum() < 7
    assert allocation.pilot_length <= 2 and allocation.serving.sum(axis=0).max() <= 3
