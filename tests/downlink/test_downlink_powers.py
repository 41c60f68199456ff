"""The subarrays' powers: the default rules, a user's own, and the budget."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from transcription.cases import IMPAIRMENTS, OPERATIONS, random_allocation, random_network

from xlmimo import Allocation, InputError, downlink_spectral_efficiency
from xlmimo.schemes import COMBINERS, Scheme

CENTRAL, LOCAL = OPERATIONS


def case(seed):
    network = replace(random_network(seed, 4, 4, 3), impairments=IMPAIRMENTS["all"])
    return network, random_allocation(seed, network)


def as_downlink_power(radiated, operation):
    return radiated.sum(axis=1) if operation == CENTRAL else radiated


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("precoder", COMBINERS)
def test_the_default_rules_keep_to_the_budget_and_can_be_given_back(precoder, operation):
    network, allocation = case(1)
    scheme = Scheme(operation, "downlink", precoder, subarray_power=0.3)
    radiated = scheme.radiated_power(network, allocation, 50, 0)
    spent = radiated.sum(axis=0)
    assert 0.05 < spent.max() <= 0.3 * (1 + 1e-9)
    assert operation == CENTRAL or spent[spent > 0] == pytest.approx(0.3)
    own = replace(allocation, downlink_power=as_downlink_power(radiated, operation))
    assert_allclose(*(scheme.sample(network, each, 20, 50, 0)[0] for each in (own, allocation)), rtol=1e-9)
    assert_allclose(scheme.radiated_power(network, own, 50, 0), radiated, rtol=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("options", [{}, {"bound": "genie"}, {"precoder": "mr", "method": "closed_form"}])
def test_a_ue_without_power_gets_nothing(operation, options):
    network, allocation = case(2)
    served = allocation.serving & allocation.scheduled[:, None]
    for reached in np.arange(4) > 1, np.zeros(4, bool):
        power = as_downlink_power(0.01 * served * reached[:, None], operation)
        se = downlink_spectral_efficiency(
            network, allocation, operation, realizations=9, power=power, **options
        )
        assert np.array_equal(se > 0, reached & allocation.scheduled)
        assert np.isfinite(se).all()


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("method", ["monte_carlo", "closed_form"])
def test_powers_above_the_budget_warn(operation, method):
    network, allocation = case(1)
    full = Scheme(operation, "downlink", "mr", method="closed_form").radiated_power(network, allocation, 1, 0)
    power, arguments = as_downlink_power(full, operation), (network, allocation, operation, method, 10, 9)
    with pytest.warns(UserWarning, match="above its budget of subarray_power=0.2 W") as caught:
        downlink_spectral_efficiency(*arguments, precoder="mr", power=10 * power)
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        downlink_spectral_efficiency(*arguments, precoder="mr", power=power)
        downlink_spectral_efficiency(*arguments, precoder="mr", power=10 * power, subarray_power=2)


def test_a_solvers_rounding_on_an_idle_link_counts_as_zero():
    network, allocation = case(0)
    power = 0.01 * (allocation.serving & allocation.scheduled[:, None])
    exact, rounded = (
        downlink_spectral_efficiency(network, allocation, realizations=9, power=each)
        for each in (power, np.where(power > 0, power, [1e-12, -1e-12] * 2))
    )
    assert np.array_equal(exact, rounded)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"power": np.ones((2, 3))}, r"Give the subarrays' \(K, L\) powers as downlink_power"),
        ({"downlink_power": np.ones((3, 2))}, r"downlink_power has shape \(3, 2\)"),
        ({"downlink_power": [-1, 1]}, "downlink_power holds -1"),
        ({"pilot_power": [1, 1, 1]}, "pilot_power has shape"),
    ],
)
def test_an_allocation_refuses_misshapen_powers(options, message):
    with pytest.raises(InputError, match=message):
        Allocation([0, 1], np.ones((2, 3)), 2, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"precoder": "zf"}, "precoder='zf': must be one of"),
        ({"bound": "uatf"}, "bound='uatf': must be one of hardening, genie"),
        ({"method": "ergodic"}, "method='ergodic': must be one of"),
        ({"method": "closed_form"}, "not precoder='mmse'"),
        ({"method": "closed_form", "precoder": "mr", "bound": "genie"}, "not bound='genie'"),
        ({"subarray_power": -3}, "subarray_power=-3"),
        ({"power": np.ones(4)}, r"distributed operation takes \(K, L\)"),
        ({"power": np.ones((4, 4))}, "must be 0 where a UE is not scheduled or not served"),
        ({"power": -np.ones(4), "operation": CENTRAL}, "in W, not dBm"),
    ],
)
def test_the_downlink_refuses_by_name(options, message):
    with pytest.raises(InputError, match=message):
        downlink_spectral_efficiency(*case(0), **options)


@pytest.mark.parametrize("budget", [1e-5, 0.2])
def test_the_standard_error_includes_that_of_the_precoders_norms(budget):
    """At a high SNR local MMSE's gain hardly varies, but its norm does."""
    network, scheme = random_network(0, 2, 2, 6, snr_db=35), Scheme(LOCAL, "downlink", subarray_power=budget)
    runs = np.array(
        [scheme.sample(network, Allocation([0, 1], np.ones((2, 2)), 2), 20, 64, seed) for seed in range(60)]
    )
    assert_allclose(runs[:, 0].std(axis=0), np.sqrt((runs[:, 1] ** 2).mean(axis=0)), rtol=0.3)
