"""Powers are held to their budgets with a solver's tolerance, whoever sets them."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from xlmimo import Allocation, InputError, Problem, allocate, draw_cell_free
from xlmimo.allocation.planning import apply_power_rule, plan
from xlmimo.schemes import Scheme

NETWORK = draw_cell_free(6, seed=1, num_subarrays=4, antennas=2, area_side_m=300)
MR = {"combiner": "mr", "direction": "downlink", "method": "closed_form"}
EQUAL = np.full((6, 4), 0.2 / 6)


def setting(**powers):
    return lambda problem: Allocation(np.arange(6) % 3, problem.serving, 3, **powers)


def downlink(strategy=None, operation="distributed", **keywords):
    return allocate(NETWORK, strategy or setting(), operation, 200, receiver=MR, **keywords)


@pytest.mark.parametrize("name", ["power", "pilot_power"])
def test_uplink_powers_are_clipped_within_the_tolerance_and_refused_beyond(name):
    limit = NETWORK.power[0]
    given = [np.float32(limit), -3e-12, limit * (1 + 9e-7), 0.05, 0.05, 0.05]
    assert getattr(allocate(NETWORK, setting(**{name: given})), name)[:3].tolist() == [limit, 0, limit]
    with pytest.raises(InputError, match=rf"{name}\[0\]=0.1000002 is above that UE's limit of 0.1 W"):
        allocate(NETWORK, setting(**{name: limit * (1 + 2e-6)}))
    with pytest.raises(InputError, match="cannot be negative"):
        allocate(NETWORK, setting(**{name: -1e-6}))


def test_downlink_powers_are_clipped_within_the_tolerance_and_refused_beyond():
    clipped = downlink(setting(downlink_power=EQUAL * [1 + 9e-7, 0.5, 1, 1])).downlink_power
    assert_allclose(clipped.sum(axis=0), [0.2, 0.1, 0.2, 0.2], rtol=1e-12)
    with pytest.raises(InputError, match=r"subarray 1 radiate 0.2000004 W, above its budget of 0.2 W"):
        downlink(setting(downlink_power=EQUAL * [1, 1 + 2e-6, 1, 1]))
    with pytest.raises(InputError, match=r"distributed operation takes \(K, L\)"):
        downlink(setting(downlink_power=np.full(6, 0.01)))


def test_a_centralized_budget_counts_each_precoders_share_at_each_subarray():
    best = downlink(operation="centralized", power_control="max_min").downlink_power
    assert_allclose(downlink(setting(downlink_power=best), "centralized").downlink_power, best)
    with pytest.raises(InputError, match=r"radiate 0\.202 W"):
        downlink(setting(downlink_power=1.01 * best), "centralized")


def test_powers_for_the_other_direction_are_not_passed_over():
    with pytest.raises(InputError, match="downlink_power has no effect in the uplink"):
        allocate(NETWORK, setting(downlink_power=EQUAL), "distributed")
    with pytest.warns(UserWarning, match="in the downlink is only the UEs' pilot power"):
        downlink(setting(power=0.05))
    with pytest.warns(UserWarning, match="power rule .* in the downlink is only the UEs' pilot power"):
        downlink(power_control=lambda problem, allocation: replace(allocation, power=0.05))


def test_a_rule_may_return_bare_data_powers():
    assert_allclose(downlink(power_control=lambda problem, allocation: EQUAL / 2).downlink_power, EQUAL / 2)
    uplink = allocate(NETWORK, setting(), power_control=lambda problem, allocation: problem.network.power / 2)
    assert_array_equal(uplink.power, NETWORK.power / 2)
    assert_array_equal(uplink.pilot_power, NETWORK.power)


WRONG_RULES = {
    "returned None": lambda problem, allocation: None,
    "changed the pilots": lambda problem, allocation: replace(allocation, pilot_length=4),
    "added a serving subarray": lambda problem, allocation: replace(allocation, serving=np.ones((6, 4))),
    "above its budget": lambda problem, allocation: 1.0 * allocation.serving,
    "must be finite": lambda problem, allocation: np.nan * allocation.serving,
    "must take a Problem and an Allocation": lambda problem: None,
}


@pytest.mark.parametrize("message", WRONG_RULES)
def test_a_wrong_rule_is_refused_by_name(message):
    with pytest.raises(InputError, match=f"power rule .*lambda.*{message}"):
        downlink(power_control=WRONG_RULES[message], subarrays_per_user=2)


def test_a_finished_plan_keeps_its_pilots_while_the_weakest_are_left_out():
    problem = Problem(NETWORK, Scheme("distributed", **MR), 200, power_control="max_min")
    planned = plan(problem, setting())
    everyone = problem.score(apply_power_rule(problem, planned)).min()
    assert apply_power_rule(replace(problem, min_se=0.99 * everyone), planned).scheduled.all()
    fewer = apply_power_rule(replace(problem, min_se=1.1 * everyone), planned)
    admitted = problem.order[: fewer.scheduled.sum()]
    assert 0 < len(admitted) < 6
    assert_array_equal(fewer.pilots[admitted], planned.pilots[admitted])
    assert problem.score(fewer)[admitted].min() >= 1.1 * everyone


def test_downlink_admission_takes_the_largest_load_that_fits_not_the_first_that_fails():
    def starving_two(problem, allocation):
        return EQUAL * allocation.scheduled[:, None] * (allocation.scheduled.sum() not in (2, 6))

    assert downlink(power_control=starving_two, min_se=0.01, strategy="one_pilot").scheduled.sum() == 5
