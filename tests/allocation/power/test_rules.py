"""Every named rule in every setting, and rules that users write on the terms."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from transcription.cases import OPERATIONS, random_network

from xlmimo import Allocation, InputError, Network, Problem
from xlmimo.allocation.power import RULES, control_power, max_min_bound
from xlmimo.schemes import Scheme

NETWORK = random_network(3, 4, 3, 2, snr_db=15)
PLAN = Allocation([0, 1, 0, 1], [[1, 1, 0], [0, 1, 1], [1, 1, 1], [1, 0, 0]], 2)
NAMED = [(direction, name) for direction in RULES for name in RULES[direction]]
NAMED = [(direction, name) for direction, name in NAMED if name not in ("min_power", "energy_efficiency")]
DATA_RULES = ("equal", "scalable_fractional", "max_min_data", "sum_se_data")


def exact(direction, operation, network=NETWORK, coherence_length=20, weights="equal"):
    weights = weights if (direction, operation) == ("uplink", "distributed") else None
    return Problem(
        network, Scheme(operation, direction, "mr", weights, method="closed_form"), coherence_length
    )


def ruled(problem, rule, plan=PLAN):
    return control_power(replace(problem, power_control=rule), plan)


def data_power(allocation):
    return allocation.power if allocation.downlink_power is None else allocation.downlink_power


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize(("direction", "name"), NAMED)
def test_a_rule_copes_with_degenerate_plans(direction, name, operation):
    covariance = NETWORK.covariance * np.array([1, 0, 1, 1])[:, None, None, None]
    unheard = Network(0 * NETWORK.los, covariance, NETWORK.power * [1, 1, 0, 1], NETWORK.noise_power)
    idle = Allocation([-1, 1, 0, 1], np.outer([1, 1, 1, 1], [1, 0, 1]), 2)
    for network, plan, length, served in (
        (unheard, idle, 20, [0, 0, 0, 1]),
        (random_network(0, 1, 1, 1), Allocation([0], [[1]], 1), 20, [1]),
        (NETWORK, PLAN, 2, [0, 0, 0, 0]),
    ):
        closed = exact(direction, operation, network, length)
        for problem in (closed, Problem(network, Scheme(operation, direction), length, realizations=4)):
            allocation = ruled(problem, name, plan)
            terms = problem.power_terms(allocation)
            assert (terms.radiated(data_power(allocation)) <= terms.budget * (1 + 1e-9)).all()
            assert_array_equal(problem.score(allocation) > 0, served)


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("direction", RULES)
def test_the_optimising_rules_lead_the_others_and_the_bound_leads_all(direction, operation):
    problem = exact(direction, operation)
    names = DATA_RULES if direction == "uplink" else ("equal", "fractional", "max_min", "sum_se")
    se = np.array([problem.score(ruled(problem, name)) for name in names])
    assert (se.min(axis=1).argmax(), se.sum(axis=1).argmax()) == (2, 3)
    assert 1 <= max_min_bound(problem, PLAN) / se[2].min() + 1e-12 <= 1.001


def test_max_min_lets_lsfd_weights_follow_the_powers():
    problem = exact("uplink", "distributed", weights="lsfd")
    best = ruled(problem, "max_min_data")
    assert_allclose(problem.score(best), max_min_bound(problem, PLAN), rtol=1e-4)
    for factors in np.random.default_rng(0).lognormal(0, 0.05, (5, 4)):
        other = replace(best, power=np.minimum(best.power * factors, NETWORK.power))
        assert problem.score(other).min() <= max_min_bound(problem, other)


def test_no_bound_is_claimed_without_a_proof():
    assert max_min_bound(Problem(NETWORK), PLAN) is None
    assert max_min_bound(Problem(NETWORK, Scheme("distributed", "downlink")), PLAN) is None
    assert max_min_bound(exact("uplink", "distributed", weights="nopt_lsfd"), PLAN) is None


@pytest.mark.parametrize("operation", OPERATIONS)
def test_the_data_rules_serve_the_papers_receiver_too(operation):
    problem = Problem(NETWORK, operation, realizations=32)
    full, fair, most = (problem.score(ruled(problem, name)) for name in ("equal", *DATA_RULES[2:]))
    assert fair.min() > full.min() and np.ptp(fair) < 0.5 * np.ptp(full) and most.sum() >= full.sum()


@pytest.mark.parametrize("name", RULES["uplink"])
def test_which_rules_leave_the_pilots_alone(name):
    problem, quiet = exact("uplink", "centralized"), NETWORK.power / 2
    plain, own = ruled(problem, name), ruled(problem, name, replace(PLAN, pilot_power=quiet))
    if name in DATA_RULES:
        assert_array_equal([plain.pilot_power, own.pilot_power], [NETWORK.power, quiet])
    else:
        assert plain.pilot_power is None and own.pilot_power is None


def test_equal_downlink_powers_by_hand():
    shares = np.array([1 / 3, 1 / 3, 1 / 2])
    assert_allclose(
        ruled(exact("downlink", "distributed"), "equal").downlink_power, 0.2 * PLAN.serving * shares
    )
    problem = exact("downlink", "centralized")
    allocation = ruled(problem, "equal")
    assert np.ptp(allocation.downlink_power) == 0
    assert problem.scheme.radiated_power(NETWORK, allocation, 1, 0).sum(axis=0).max() == pytest.approx(0.2)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_fractional_is_what_the_downlink_does_without_a_rule(operation):
    problem = exact("downlink", operation)
    assert_allclose(problem.score(ruled(problem, "fractional")), problem.score(PLAN))


def test_on_other_draws_a_subarray_exceeds_its_budget_only_by_sampling_error():
    problem = Problem(NETWORK, Scheme("centralized", "downlink"))
    allocation = ruled(problem, "max_min")

    def busiest(realizations, seed):
        return problem.scheme.radiated_power(NETWORK, allocation, realizations, seed).sum(axis=0).max()

    error = np.std([busiest(4 * problem.realizations, seed) for seed in range(8)])
    assert abs(busiest(4000, 8) - 0.2) < 4 * error < 0.05


def test_scalable_fractional_by_hand():
    network = Network(np.zeros((3, 2, 1)), np.array([[1, 0], [4, 0], [0, 100]])[..., None, None], 0.1, 1)
    problem, plan = Problem(network), Allocation([0, 1, 0], [[1, 0], [1, 0], [0, 1]], 2)
    rule = RULES["uplink"]["scalable_fractional"]
    assert_allclose(ruled(problem, rule, plan).power, [0.1, 0.05, 0.1])
    assert_allclose(ruled(problem, partial(rule, exponent=1), plan).power, [0.025, 0.1, 0.1])
    with pytest.raises(InputError, match="exponent=2"):
        ruled(problem, partial(rule, exponent=2), plan)


@pytest.mark.parametrize("direction", RULES)
def test_a_users_rule_in_numpy(direction):
    def balanced(problem, allocation):
        terms = problem.power_terms(allocation)
        power = np.ones(terms.shape)
        for _ in range(300):
            power = (terms.interference @ power + 1) / terms.signal
            power /= (terms.shares @ power / terms.budget).max()
        return power

    problem = exact(direction, "centralized")
    assert_allclose(problem.score(ruled(problem, balanced)), max_min_bound(problem, PLAN), rtol=1e-6)


@pytest.mark.slow
def test_a_users_rule_in_cvxpy():
    cp = pytest.importorskip("cvxpy")

    def least_power(problem, allocation, sinr=0.2):
        terms = problem.power_terms(allocation)
        y = cp.Variable(terms.signal.shape, nonneg=True)
        rules = [cp.sum_squares(y[terms.subarrays == at]) <= most for at, most in enumerate(terms.budget)]
        for k, signal in enumerate(terms.signal):
            rest = [cp.sum(cp.multiply(part, y), axis=1) for part in terms.coherent[k]]
            rest += [cp.vec(cp.multiply(np.sqrt(terms.variance[k]), y), "C"), np.ones(1)]
            rules.append(cp.norm(cp.hstack(rest)) <= signal @ y[k] / np.sqrt(sinr))
        cp.Problem(cp.Minimize(cp.sum_squares(y)), rules).solve(cp.CLARABEL)
        return terms.spread(y.value**2)

    problem = exact("downlink", "distributed")
    assert_allclose(problem.score(ruled(problem, least_power)), 0.9 * np.log2(1.2), rtol=1e-4)
