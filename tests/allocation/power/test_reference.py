"""The rules against the numbers of power_a.mat; see tests/data/README.md. The files count in mW."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat
from transcription.cases import DATA

from xlmimo import Allocation, Network, Problem
from xlmimo.allocation.power import max_min_bound, solvers
from xlmimo.allocation.terms import power_terms
from xlmimo.link.rates import sinr_for
from xlmimo.schemes import Scheme

BOOK, STORED = (loadmat(DATA / name, squeeze_me=True) for name in ("book_schemes_a.mat", "power_a.mat"))
NETWORK = Network(np.zeros((8, 12, 4)), BOOK["R"].transpose(3, 2, 0, 1), BOOK["p"] / 1000, 1e-3)
PLAN = Allocation(BOOK["pilotIndex"] - 1, BOOK["D"].T, 4)
UP = Problem(NETWORK, Scheme("distributed", "uplink", "mr", "equal", method="closed_form"), 200)
DOWN = Problem(NETWORK, Scheme("distributed", "downlink", "mr", method="closed_form"), 200)


def solved(problem, rule):
    allocation = problem.solve(lambda problem: PLAN, power_control=rule)
    if problem is DOWN:
        assert allocation.downlink_power.sum(axis=0).max() <= 0.2 * (1 + 1e-9)
        assert not allocation.downlink_power[~PLAN.serving].any()
    return allocation, problem.score(allocation)


def test_the_se_at_given_powers():
    assert_allclose(UP.power_terms(PLAN).se(STORED["UL_given_p"] / 1000), STORED["UL_given_SE"], atol=1e-6)
    assert_allclose(
        DOWN.power_terms(PLAN).se(STORED["DL_given_rho"].T / 1000), STORED["DL_given_SE"], atol=1e-6
    )


def test_the_fractional_rules():
    allocation, se = solved(UP, "scalable_fractional")
    assert_allclose(1000 * allocation.power, STORED["UL_fractional_p"], rtol=1e-9)
    assert_allclose(se, STORED["UL_fractional_SE"], atol=1e-6)
    assert_allclose(1000 * solved(DOWN, "fractional")[0].downlink_power, BOOK["rho_dist"].T, rtol=1e-9)


def test_uplink_max_min():
    allocation, se = solved(UP, "max_min_data")
    assert_allclose(1000 * allocation.power, STORED["UL_maxmin_p"], rtol=1e-3)
    assert_allclose([*se, max_min_bound(UP, PLAN)], STORED["UL_maxmin_SE"], atol=1e-5)


def test_downlink_max_min():
    se, bound = solved(DOWN, "max_min")[1], max_min_bound(DOWN, PLAN)
    assert_allclose([*se, bound], STORED["DL_maxmin_SE"], rtol=1e-4)
    assert DOWN.power_terms(PLAN).se(STORED["DL_maxmin_rho"].T / 1000).min() <= bound


def test_the_sum_se():
    assert solved(UP, "sum_se_data")[1].sum() >= 0.99 * STORED["UL_sum_SE"]
    assert solved(DOWN, "sum_se")[1].sum() >= 0.99 * STORED["DL_sum_SE"]


def test_the_least_transmit_power():
    terms = DOWN.power_terms(PLAN)
    found = solvers.least_power(terms, sinr_for(np.full(8, STORED["SE_floor"]), 4, 200))
    assert 1000 * found.cost == pytest.approx(STORED["mintx_mW"], rel=2e-4)
    assert_allclose(terms.se(found.power), STORED["SE_floor"])


@pytest.mark.parametrize("rule", ["max_min", "max_min_data"])
def test_max_min_uses_the_closed_form_even_if_the_score_samples(rule):
    sampling = replace(UP, scheme=Scheme("distributed", "uplink", "mr", "equal", "uatf"))
    se = UP.score(sampling.solve(lambda problem: PLAN, power_control=rule))
    assert_allclose(se, se[0], rtol=2e-4)


def algorithm_7_1(terms, limit):
    """The book's, with its early stop."""
    power = np.full(8, limit)
    while np.ptp(terms.sinr(power)) > 0.01:
        power = power / terms.sinr(power)
        power *= limit / power.max()
    return power, terms.se(power)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "scheme"),
    [
        ("P_MMSE", Scheme("centralized", combiner="p_mmse")),
        ("nopt_LP_MMSE", Scheme("distributed", combiner="p_mmse", weights="nopt_lsfd")),
    ],
)
def test_sampled_terms_give_the_books_max_min_powers(name, scheme):
    ours, noise = power_terms(NETWORK, PLAN, scheme, 200, 4000, 0), BOOK[f"maxmin_noise_{name}"]
    signal, interference = BOOK[f"maxmin_signal_{name}"], BOOK[f"maxmin_interference_{name}"]
    stored = replace(ours, signal=1000 * signal / noise, interference=1000 * interference / noise[:, None])
    expected = np.array([BOOK[f"maxmin_p_{name}"] / 1000, BOOK[f"maxmin_SE_{name}"]])
    tolerance = np.array([BOOK[f"maxmin_p_{name}_tol"] / 1000, BOOK[f"maxmin_SE_{name}_tol"]])
    assert_allclose(algorithm_7_1(stored, 0.1), expected, rtol=1e-6)
    assert (np.abs(algorithm_7_1(ours, 0.1) - expected) <= tolerance).all()
