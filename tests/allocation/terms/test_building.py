"""The terms against the scorer, which shares the moments with them but none of their formulas."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from transcription.cases import IMPAIRMENTS, random_allocation, random_network

from xlmimo.allocation.terms import power_terms
from xlmimo.channel.cell_free import draw_cell_free
from xlmimo.link.allocation import Allocation
from xlmimo.schemes import Scheme
from xlmimo.streams import Stream

NETWORK = random_network(1, 5, 4, 2)
ALLOCATION = random_allocation(1, NETWORK)
EXACT = {
    "centralized uplink": Scheme("centralized", combiner="mr", method="closed_form"),
    "equal weights": Scheme("distributed", combiner="mr", weights="equal", method="closed_form"),
    "weights by gain": Scheme("distributed", combiner="mr", weights="lsf", method="closed_form"),
    "centralized downlink": Scheme("centralized", "downlink", "mr", method="closed_form"),
    "distributed downlink": Scheme("distributed", "downlink", "mr", method="closed_form"),
}


def terms_of(network, allocation, scheme, realizations=30):
    return power_terms(network, allocation, scheme, 20, realizations, 0, Stream.SCORING)


def score(network, allocation, scheme, power, realizations=30):
    field = "power" if scheme.direction == "uplink" else "downlink_power"
    sent = replace(allocation, pilot_power=allocation.power, **{field: power})
    return scheme.sample(network, sent, 20, realizations, 0)[0]


def some_power(terms):
    return terms.project(np.random.default_rng(0).uniform(0, 0.1, terms.shape))


@pytest.mark.parametrize("impairment", IMPAIRMENTS)
@pytest.mark.parametrize("name", EXACT)
def test_mr_terms_are_exact_at_any_powers(name, impairment):
    network, scheme = replace(NETWORK, impairments=IMPAIRMENTS[impairment]), EXACT[name]
    terms = terms_of(network, ALLOCATION, scheme)
    power = some_power(terms)
    assert terms.exact
    assert_allclose(terms.se(power), score(network, ALLOCATION, scheme, power), rtol=1e-9)


def test_terms_hold_the_lsfd_weights_and_say_so():
    scheme = Scheme("distributed", combiner="mr", weights="lsfd", method="closed_form")
    terms = terms_of(NETWORK, ALLOCATION, scheme)
    own, other = ALLOCATION.power, some_power(terms)
    assert not terms.exact
    assert_allclose(terms.se(own), score(NETWORK, ALLOCATION, scheme, own))
    loss = score(NETWORK, ALLOCATION, scheme, other) - terms.se(other)
    assert loss.min() > -1e-12 and loss.max() > 1e-3


def test_mr_is_not_exact_for_another_bound():
    assert not terms_of(NETWORK, ALLOCATION, Scheme("centralized", combiner="mr")).exact
    assert not terms_of(NETWORK, ALLOCATION, Scheme("centralized", "downlink", "mr", bound="genie")).exact


@pytest.mark.parametrize("impairment", ["ideal", "all"])
@pytest.mark.parametrize("operation", ["centralized", "distributed"])
def test_sampled_uplink_terms_give_the_score_at_the_allocations_powers(operation, impairment):
    network, scheme = replace(NETWORK, impairments=IMPAIRMENTS[impairment]), Scheme(operation, bound="uatf")
    terms, power = terms_of(network, ALLOCATION, scheme), ALLOCATION.power
    assert not terms.exact
    assert_allclose(terms.se(power), score(network, ALLOCATION, scheme, power), rtol=1e-9)


@pytest.mark.parametrize("impairment", ["ideal", "all"])
@pytest.mark.parametrize(("operation", "tolerance"), [("centralized", 1e-9), ("distributed", 0.03)])
def test_sampled_downlink_terms_give_the_score_at_any_powers(operation, tolerance, impairment):
    network, scheme = replace(NETWORK, impairments=IMPAIRMENTS[impairment]), Scheme(operation, "downlink")
    terms = terms_of(network, ALLOCATION, scheme, 2000)
    power = some_power(terms)
    assert_allclose(terms.se(power), score(network, ALLOCATION, scheme, power, 2000), rtol=tolerance)


@pytest.mark.parametrize("combiner", ["mr", "mmse"])
@pytest.mark.parametrize("name", EXACT)
def test_users_that_are_unscheduled_unserved_or_silent_get_nothing(name, combiner):
    scheme = replace(EXACT[name], combiner=combiner, method="monte_carlo")
    network = replace(NETWORK, power=NETWORK.power * [1, 1, 0, 1, 1])
    serving = np.outer([1, 0, 1, 1, 1], [1, 1, 1, 0])
    for pilots, served in (([-1, 0, 1, 0, 1], [0, 0, 0, 1, 1]), ([-1] * 5, [0] * 5)):
        terms = terms_of(network, Allocation(pilots, serving, 2), scheme)
        se = terms.se(some_power(terms))
        assert np.isfinite(se).all() and ((se > 0) == served).all()


def test_real_gains_need_one_coherent_part():
    network = draw_cell_free(4, 0, num_subarrays=6, antennas=1)
    terms = terms_of(network, Allocation([0, 1, 0, 1], np.ones((4, 6)), 2), EXACT["distributed downlink"])
    assert terms.coherent.shape == (4, 1, 4, 6)
