"""Any function can be a strategy, and a wrong one neither wins nor hurts."""

from contextlib import suppress
from dataclasses import FrozenInstanceError, replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from transcription.cases import OPERATIONS, random_network

from xlmimo import (
    Allocation,
    InputError,
    Problem,
    allocate,
    draw_network,
    save_allocation,
    spectral_efficiency,
)
from xlmimo.allocation.planning import allocations_by_load, solve
from xlmimo.allocation.strategies import STRATEGIES
from xlmimo.allocation.strategies.max_min import max_min
from xlmimo.channel.network import subset

NETWORK = random_network(0, 5, 3, 2)
SITE = draw_network(8, seed=3, num_subarrays=4, antennas=4)


def round_robin(problem, pilot_length=2):
    return Allocation(np.arange(problem.network.num_users) % pilot_length, problem.serving, pilot_length)


def test_a_function_gets_the_problem_that_allocate_was_given():
    seen = []

    def spy(problem):
        seen.append(problem)
        return round_robin(problem)

    allocation = allocate(NETWORK, spy, "distributed", 7, 2, 0.0, 5, power_control=True)
    (problem,) = seen
    assert (problem.operation, problem.coherence_length, problem.min_se, problem.seed) == (
        "distributed",
        7,
        0,
        5,
    )
    assert problem.power_control == "max_min"
    assert_array_equal(problem.network.covariance, NETWORK.covariance)
    assert_array_equal(problem.serving, NETWORK.gain > NETWORK.gain.min(axis=1, keepdims=True))
    assert allocation.pilots.tolist() == [0, 1, 0, 1, 0] and allocation.power is not None


def test_options_reach_a_function_and_ours_are_the_same_by_name_and_as_functions():
    assert allocate(NETWORK, round_robin, pilot_length=3).pilot_length == 3
    assert allocate(NETWORK, partial(round_robin, pilot_length=4)).pilot_length == 4
    by_name = allocate(SITE, "max_min", min_se=2, criterion="fixed_point")
    for same in (partial(max_min, criterion="fixed_point"), "max_min_fixed_point"):
        assert_array_equal(allocate(SITE, same, min_se=2).pilots, by_name.pilots)


def test_the_score_is_the_se_on_other_fading():
    problem = Problem(NETWORK, "distributed", 7, realizations=4000)
    allocation = round_robin(problem)
    final = spectral_efficiency(NETWORK, allocation, "distributed", coherence_length=7, realizations=4000)
    assert_allclose(problem.score(allocation), final, atol=0.08)
    assert (problem.score(allocation) != final).all()
    assert_array_equal(problem.score(allocation), problem.score(allocation))


def tampered(problem):
    allocation = round_robin(problem)
    allocation.pilots.flags.writeable = True
    allocation.pilots[:] = np.arange(5)  # five pilots for the price of two
    return allocation


WRONG = {
    "returned None: it must return an xlmimo.Allocation": lambda problem: None,
    "returned a tuple": lambda problem: (np.zeros(5), problem.serving),
    r"is for \(K, L\) = \(4, 3\)": lambda problem: Allocation([0] * 4, problem.serving[:4], 1),
    r"is for \(K, L\) = \(5, 2\)": lambda problem: Allocation([0] * 5, np.ones((5, 2)), 1),
    r"power\[0\]=20 is above that UE's limit": lambda problem: replace(round_robin(problem), power=20),
    r"serving\[1\] has no subarray": lambda problem: Allocation([0] * 5, np.eye(5, 3)[[0, 4, 1, 2, 0]], 1),
    "serving has shape": lambda problem: Allocation([0] * 4, problem.serving, 1),
    r"pilots\[2\]=2: .* below pilot_length=2": tampered,
    "must take a Problem, then only its options: .*'depth'": lambda problem, depth: None,
    "must take a Problem": lambda: None,
}


@pytest.mark.parametrize("message", WRONG)
@pytest.mark.parametrize("power_control", [False, True])
def test_a_wrong_result_is_refused_in_one_line_with_the_strategys_name(message, power_control):
    with pytest.raises(InputError, match=message) as refusal:
        allocate(NETWORK, WRONG[message], power_control=power_control)
    assert f"test_planning.{WRONG[message].__name__}" in str(refusal.value) and "\n" not in str(refusal.value)


def test_given_serving_sets_must_be_kept():
    def everywhere(problem):
        return Allocation([0] * 5, np.ones((5, 3)), 1)

    assert allocate(NETWORK, everywhere, subarrays_per_user=1).serving.all()
    with pytest.raises(InputError, match=r"everywhere: serving\[0\] differs"):
        allocate(NETWORK, everywhere, serving=np.eye(3)[[0, 1, 2, 0, 1]])


@pytest.mark.parametrize("kind", [TypeError, InputError, ZeroDivisionError])
def test_a_users_exception_keeps_its_traceback(kind):
    def broken(problem):
        raise kind("mine")

    with pytest.raises(kind, match="broken: mine$" if kind is InputError else "^mine$") as raised:
        allocate(NETWORK, broken)
    assert raised.traceback[-1].name == "broken"


def test_a_strategy_cannot_change_the_problem_that_others_get():
    problem = Problem(NETWORK, serving=np.eye(3)[[0, 1, 2, 0, 1]])

    def arrays(problem):
        network = problem.network
        own = problem.serving, problem.order, problem.snr
        return *own, network.los, network.covariance, network.power, network.gain

    def vandal(given):
        allocation = round_robin(given)
        with pytest.raises(FrozenInstanceError):
            given.coherence_length = 1000
        for array in arrays(given):
            with pytest.raises(ValueError, match="read-only"):
                array[...] = 1
            with suppress(ValueError):
                array.flags.writeable = True
                array[...] = 1
        return replace(allocation, power=given.network.power)

    before = [array.copy() for array in arrays(problem)]
    with pytest.raises(InputError, match="above that UE's limit"):
        solve(problem, vandal)
    for now, then in zip(arrays(problem), before, strict=True):
        assert_array_equal(now, then)


@pytest.mark.slow
@pytest.mark.parametrize("power_control", [None, "max_min", "fractional"])
@pytest.mark.parametrize("strategy", [round_robin, "one_pilot", "nmse", "graph_colouring"])
def test_users_are_added_until_the_next_breaks_the_threshold_after_power_control(strategy, power_control):
    problem = Problem(SITE, realizations=8, power_control=power_control)
    steps = [allocation for allocation, _ in allocations_by_load(problem, strategy)]
    worst = np.array([problem.score(each)[each.scheduled].min() for each in steps])
    min_se = (worst[:4].min() + worst[-1]) / 2
    count = int(np.cumprod(worst >= min_se).sum())
    assert 4 <= count < 8
    allocation = solve(replace(problem, min_se=min_se), strategy)
    assert set(np.flatnonzero(allocation.scheduled)) == set(problem.order[:count])
    assert_array_equal(problem.score(allocation), problem.score(steps[count - 1]))


def test_power_control_admits_more_users_to_the_papers_algorithm():
    full, controlled = (allocate(SITE, min_se=3, power_control=on, realizations=16) for on in (False, True))
    assert full.scheduled.sum() < controlled.scheduled.sum()


def test_a_strategys_own_admission_is_kept_if_it_meets_the_threshold():
    def weakest_alone(problem):
        return problem.allocation(np.where(np.arange(8) == problem.order[-1], 0, -1))

    allocation = allocate(SITE, weakest_alone, min_se=0.1)
    assert np.flatnonzero(allocation.scheduled).tolist() == [SITE.gain.mean(axis=1).argmin()]


@pytest.mark.slow
@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("strategy", [*sorted(set(STRATEGIES) - {"joint"}), round_robin])
def test_the_allocation_at_a_load_is_that_for_the_strongest_users_alone(strategy, operation):
    problem = Problem(NETWORK, operation, 4, realizations=4)
    for load, (allocation, _) in enumerate(allocations_by_load(problem, strategy), start=1):
        users = np.sort(problem.order[:load])
        alone = allocate(subset(NETWORK, users), strategy, operation, 4, realizations=4)
        assert allocation.scheduled.sum() == load
        assert_array_equal(allocation.pilots[users], alone.pilots)
        assert_array_equal(allocation.serving[users], alone.serving)
    assert load == 5


def test_a_strategys_own_powers_and_weights_are_kept_at_every_load():
    def quiet(problem):
        return replace(round_robin(problem), power=problem.network.power / 2, weights=problem.network.gain)

    for allocation, _ in allocations_by_load(Problem(NETWORK), quiet):
        users = allocation.scheduled
        assert_array_equal(allocation.power[users], NETWORK.power[users] / 2)
        assert_array_equal(allocation.weights[users], NETWORK.gain[users])


def test_an_allocation_remembers_what_it_was_planned_for_and_its_file_does_not_change(tmp_path):
    planned = allocate(NETWORK, round_robin, "distributed", 30)
    plain = round_robin(Problem(NETWORK))
    assert planned.planned_for == ("distributed", 30) and plain.planned_for is None
    assert replace(planned, power=0.01).planned_for.operation == "distributed"
    save_allocation(planned, tmp_path / "planned.json")
    save_allocation(plain, tmp_path / "plain.json")
    assert (tmp_path / "planned.json").read_bytes() == (tmp_path / "plain.json").read_bytes()
