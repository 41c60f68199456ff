"""What the joint strategy promises."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from transcription.cases import OPERATIONS, random_network

from xlmimo import allocate, draw_cell_free, draw_network, load_network, select_subarrays, spectral_efficiency
from xlmimo.allocation.planning import solve
from xlmimo.allocation.power.fractional import fractional
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.strategies.joint import joint_allocations
from xlmimo.allocation.strategies.joint.search import Search
from xlmimo.channel.impairments import IDEAL, REALISTIC
from xlmimo.schemes import Scheme

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "joint_0.1.0.json").read_text())  # written by release 0.1.0

both_operations = pytest.mark.parametrize("operation", OPERATIONS)
both_powers = pytest.mark.parametrize("power_control", [False, True])


def fresh_se(network, allocation, operation, realizations=2000):
    se = spectral_efficiency(network, allocation, operation, realizations=realizations, seed=99)
    return se[allocation.scheduled]


def same(first, second):
    names = "pilots", "serving", "pilot_length", "power"
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in names)


@pytest.mark.slow
@both_operations
@both_powers
@pytest.mark.parametrize("seed", range(4))
def test_by_its_own_criterion_it_is_never_worse_than_the_paper(seed, operation, power_control):
    network = random_network(seed, 7, 4, 3)
    question = {"operation": operation, "subarrays_per_user": 2, "seed": seed, "realizations": 4}
    score = Search(Problem(network, operation, 10, select_subarrays(network, 2), seed, 4)).judge.final
    joint = allocate(network, "joint", power_control=power_control, **question)
    assert score(joint).worst >= score(allocate(network, "max_min", **question)).worst


@pytest.mark.slow
@both_operations
@both_powers
def test_it_is_deterministic_and_keeps_the_limits(operation, power_control):
    network, sizes = random_network(0, 6, 4, 3), [1, 2, 3, 4, 2, 1]
    first, second = (
        allocate(network, "joint", operation, 4, sizes, seed=3, power_control=power_control) for _ in range(2)
    )
    assert same(first, second)
    assert first.serving.sum(axis=1).tolist() == sizes
    assert first.scheduled.all() and first.pilot_length < 4
    if power_control:
        assert (first.power > 0).all() and (first.power / network.power).max() == 1
    else:
        assert first.power is None


@pytest.mark.slow
@both_operations
def test_each_ingredient_pays_on_fresh_fading(operation):
    network = draw_network(12, seed=0)
    paper, joint, controlled = (
        fresh_se(network, allocate(network, strategy, operation, power_control=power), operation, 500)
        for strategy, power in (("max_min", False), ("joint", False), ("joint", True))
    )
    assert paper.min() < joint.min() < controlled.min()
    assert controlled.max() < 1.05 * controlled.min()


@pytest.mark.slow
@both_operations
def test_on_fixed_subarrays_it_is_within_a_percent_of_exhaustive_search(operation):
    found, best = [], []
    for seed in range(4):
        network = draw_network(6, seed=seed, num_subarrays=4, antennas=4)
        problem = Problem(network, operation, 10, select_subarrays(network, 2))
        joint = allocate(network, "joint", operation, serving=problem.serving)
        assert np.array_equal(joint.serving, problem.serving)
        exhaustive = allocate(network, "exhaustive", operation, serving=problem.serving)
        found.append(fresh_se(network, joint, operation).min())
        best.append(fresh_se(network, exhaustive, operation).min())
    assert (np.array(found) >= 0.99 * np.array(best)).all()


@pytest.mark.slow
@both_operations
@pytest.mark.parametrize(
    ("power_control", "impairments", "thresholds"),
    [
        (False, IDEAL, [0, 4, 7, 10, 50]),
        (True, IDEAL, [0, 4, 7, 10, 50]),
        ("fractional", IDEAL, [0, 4, 7, 50]),
        (True, REALISTIC, [0, 2, 4, 50]),
    ],
)
def test_thresholds_hold_on_fresh_fading(operation, power_control, impairments, thresholds):
    network = replace(draw_network(8, seed=1, num_subarrays=4, antennas=4), impairments=impairments)
    problem = Problem(network, operation, 10, select_subarrays(network, 2), power_control=power_control)
    counts = []
    for threshold, joint in zip(thresholds, joint_allocations(problem, thresholds), strict=True):
        if len(counts) == 2:  # the thresholds before it have left no trace
            assert same(joint, replace(problem, min_se=threshold).solve("joint"))
        assert (fresh_se(network, joint, operation) >= threshold).all()
        assert not joint.serving[~joint.scheduled].any()
        counts.append(joint.scheduled.sum())
    assert counts[0] == 8 and 0 < counts[2] < 8 and counts[-1] == 0


@pytest.mark.slow
@both_operations
def test_it_passes_over_a_user_that_does_not_fit(operation):
    network = draw_network(5, seed=0)
    hopeless = int(network.gain.mean(axis=1).argmax())  # the paper's algorithms take it first, and stop
    network = replace(network, power=np.where(np.arange(5) == hopeless, 1e-12, network.power))
    assert not allocate(network, "max_min", operation, min_se=2).scheduled.any()
    assert np.flatnonzero(~allocate(network, "joint", operation, min_se=2).scheduled).tolist() == [hopeless]


def test_the_unit_of_power_does_not_matter():
    network = random_network(1, 6, 3, 3)
    scaled = replace(network, power=network.power * 1024, noise_power=network.noise_power * 1024)
    plain, other = (
        allocate(each, "joint", subarrays_per_user=2, power_control=True) for each in (network, scaled)
    )
    assert same(plain, replace(other, power=plain.power))
    assert_allclose(other.power, plain.power * 1024, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("case", RELEASED, ids=lambda case: f"{case['network']}-{case['options']}")
def test_on_an_ideal_network_it_gives_the_released_allocations(case):
    if case["network"] == "street":
        network = load_network(HERE.parent / "data" / "street_canyon.npz")
    else:
        network = draw_network(case["network"], seed=0)
    allocation = allocate(network, "joint", **case["options"])
    assert (allocation.pilots.tolist(), allocation.pilot_length) == (case["pilots"], case["pilot_length"])
    assert [np.flatnonzero(row).tolist() for row in allocation.serving] == case["serving"]
    assert allocation.power == (case["power"] and pytest.approx(case["power"], rel=1e-6))


@pytest.mark.parametrize(
    ("users", "per_user", "large"), [(16, 16, False), (64, 8, False), (200, 4, True), (40, 25, True)]
)
def test_the_search_is_shortened_only_for_many_links(users, per_user, large):
    network = draw_cell_free(users, num_subarrays=25, antennas=1)
    assert Search(Problem(network, serving=select_subarrays(network, per_user))).is_large == large


@pytest.mark.slow
@both_powers
def test_the_shortened_search_keeps_the_budget_and_beats_the_books_allocation(power_control):
    network = draw_cell_free(24, num_subarrays=48, antennas=2, area_side_m=700)
    problem = Problem(
        network, "centralized", 100, select_subarrays(network, 22), 0, 32, power_control=power_control
    )
    assert Search(problem).is_large
    joint, book = solve(problem, "joint"), solve(problem, "cell_free_greedy", pilot_length=11)
    assert (joint.serving.sum(axis=1) == 22).all() and book.serving.sum() >= joint.serving.sum()
    ours, theirs = (problem.scheme.sample(network, each, 100, 500, 99)[0].min() for each in (joint, book))
    assert ours > theirs


def test_a_plan_for_the_impairments_delivers_far_more_than_one_for_the_ideal_network():
    ideal = draw_network(12, seed=0, num_subarrays=8)
    real = replace(ideal, impairments=REALISTIC)
    blind, aware, paper = (
        allocate(known, strategy, power_control=True, realizations=32)
        for known, strategy in ((ideal, "joint"), (real, "joint"), (real, "max_min"))
    )
    assert aware.pilot_length > blind.pilot_length
    delivered = [fresh_se(real, each, "centralized", 500) for each in (blind, paper, aware)]
    assert delivered[2].min() > max(1.5 * delivered[0].min(), delivered[1].min())
    assert delivered[2].max() < 1.1 * delivered[2].min()


@pytest.mark.slow
@pytest.mark.parametrize(
    "scheme", [Scheme("distributed", combiner="mr", weights="lsfd"), Scheme("centralized", "downlink", "mr")]
)
def test_it_plans_for_the_receiver_that_will_be_used(scheme):
    gains = []
    for seed in range(3):
        network = draw_network(8, seed, num_subarrays=6, antennas=4)
        problem = Problem(network, scheme, 20, select_subarrays(network, 2), seed)
        own, for_mmse = solve(problem, "joint"), solve(replace(problem, scheme=scheme.operation), "joint")
        own_se, mmse_se = (scheme.sample(network, each, 20, 1000, 99)[0].min() for each in (own, for_mmse))
        gains.append(own_se / mmse_se)
    assert np.mean(gains) > 1.02


def test_fractional_powers_follow_the_chosen_subarrays():
    network = draw_network(8, seed=1, num_subarrays=4, antennas=4)
    problem = Problem(network, serving=select_subarrays(network, 2), power_control="fractional")
    chosen = solve(problem, "joint")
    assert_allclose(chosen.power, fractional(problem, chosen).power)


@pytest.mark.slow
@both_operations
def test_before_sum_se_control_it_picks_the_plan_with_the_highest_sum(operation):
    network = draw_network(10, seed=1, num_subarrays=6, antennas=4)
    problem = Problem(network, operation, 20, select_subarrays(network, 2), power_control="sum_se")
    for_minimum = solve(replace(problem, power_control=None), "joint")
    rivals = solve(problem, "max_min"), solve(problem, lambda _: for_minimum)
    sums = [Search(problem).judge.final(each).se.sum() for each in (solve(problem, "joint"), *rivals)]
    assert sums[0] >= max(sums[1:]) and sums[0] > sums[1]
