"""The standard schemes and the impairments against other programs' numbers; see tests/data/README.md."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat
from transcription.cases import DATA

from benchmarks.schemes import SAMPLED
from xlmimo import Allocation, Impairments, Network, downlink_spectral_efficiency, spectral_efficiency
from xlmimo.arrays import energy
from xlmimo.downlink.power import centralized_power, distributed_power
from xlmimo.link.model import Model
from xlmimo.link.mr_moments import mr_moments
from xlmimo.link.simulation import Simulation
from xlmimo.schemes import Scheme, sample_together
from xlmimo.uplink.lsfd import lsfd_weights

CENTRAL, LOCAL = "centralized", "distributed"
REALIZATIONS = 4000
SMALL_CELLS = {"UL_SE_small_MMSE": "instantaneous", "UL_Gen_SE_small_MMSE": "genie"}
EXACT = {
    "UL_SE_nopt_MR": (spectral_efficiency, {"combiner": "mr", "weights": "nopt_lsfd"}),
    "UL_SE_MR_dist": (spectral_efficiency, {"combiner": "mr", "weights": "equal"}),
    "DL_SE_MR": (downlink_spectral_efficiency, {"precoder": "mr"}),
}


def read(name):
    return loadmat(DATA / name, squeeze_me=True)


def rayleigh_case(data, serving="D"):
    """The files count in mW, with gains over the noise."""
    covariance = data["R"].transpose(3, 2, 0, 1)
    network = Network(np.zeros(covariance.shape[:3]), covariance, data["p"] / 1000, 1e-3)
    return network, Allocation(data["pilotIndex"] - 1, data[serving].T, int(data["tau_p"]))


@pytest.fixture(scope="module")
def book():
    return read("book_schemes_a.mat")


@pytest.fixture(scope="module")
def sampled(book):
    results = sample_together(list(SAMPLED.values()), *rayleigh_case(book), 200, REALIZATIONS, seed=0)
    return {key: se for key, (se, _) in zip(SAMPLED, results, strict=True)}


def assert_within_tolerance(values, book, key):
    assert (np.abs(values - book[key]) <= book[f"{key}_tol"]).all(), (values, book[key])


def test_every_spectral_efficiency_of_the_book_is_covered(book):
    keys = {key for key in book if key[:3] in ("UL_", "DL_") and not key.endswith(("_tol", "_stderr"))}
    assert keys == {*SAMPLED, *SMALL_CELLS, *EXACT}


@pytest.mark.parametrize("key", SAMPLED)
def test_the_books_sampled_schemes(book, sampled, key):
    assert_within_tolerance(sampled[key], book, key)


@pytest.mark.parametrize(("key", "bound"), SMALL_CELLS.items())
def test_the_books_small_cells(book, key, bound):
    case = rayleigh_case(book, "D_small")
    assert_within_tolerance(
        spectral_efficiency(*case, CENTRAL, "monte_carlo", 200, 4000, bound=bound), book, key
    )


@pytest.mark.parametrize("key", EXACT)
def test_the_books_closed_forms(book, key):
    function, options = EXACT[key]
    assert_allclose(
        function(*rayleigh_case(book), LOCAL, "closed_form", 200, **options), book[key], atol=1e-6
    )


def test_the_books_error_covariances_and_distributed_powers(book):
    model = Model(*rayleigh_case(book))
    expected = book["C"].transpose(3, 2, 0, 1)
    assert_allclose(model.errors / book["p"], expected, rtol=0, atol=1e-8 * np.abs(expected).max())
    powers = distributed_power(model.network.gain, model.links.serving, book["rho_tot"])
    assert_allclose(powers, book["rho_dist"].T, rtol=1e-9)


@pytest.mark.parametrize("precoder", ["MMSE", "P_MMSE", "P_RZF"])
def test_the_books_centralized_powers(book, precoder):
    simulation = Simulation(Model(*rayleigh_case(book)), REALIZATIONS, seed=0)
    combining = simulation.combining(precoder.lower(), CENTRAL)
    norms = np.concatenate([energy(batch.vectors(combining)) for batch in simulation.fading()]).mean(axis=0)
    gain, links = simulation.model.network.gain, simulation.model.links
    powers = centralized_power(gain, links.serving, links.spread(norms), book["rho_tot"])
    assert_within_tolerance(powers, book, f"rho_{precoder}")


@pytest.mark.parametrize(("method", "tolerance"), [("closed_form", 1e-6), ("monte_carlo", 0.06)])
def test_given_data_powers_beside_full_pilots(book, method, tolerance):
    given, (network, allocation) = read("power_a.mat"), rayleigh_case(book)
    powers = {
        "power": given["UL_given_p"],
        "pilot_power": book["p"],
        "downlink_power": given["DL_given_rho"].T,
    }
    allocation = replace(allocation, **{name: power / 1000 for name, power in powers.items()})
    schemes = [
        Scheme(LOCAL, "uplink", "mr", "equal", "uatf", method=method),
        Scheme(LOCAL, "downlink", "mr", method=method),
    ]
    se = [each for each, _ in sample_together(schemes, network, allocation, 200, 8000, 0)]
    assert_allclose(se, [given["UL_given_SE"], given["DL_given_SE"]], rtol=0, atol=tolerance)


@pytest.fixture(scope="module")
def rician():
    return read("rician_phase_a.mat")


SAMPLED_TOLERANCE = 0.1  # at 5,000 realizations; the reference allows half of it at four times as many
PHASES = {"LMMSE": Impairments(los_phase_deg=180), "MMSE": Impairments(known_phase_deg=180)}


def random_phase_case(data, power_mw, estimator):
    los, variance = data["losAmplitude"].T[..., None], data["nlosVariance"].T[..., None, None]
    network = Network(los, variance, power_mw / 1000, 1e-3, PHASES[estimator])
    return network, Allocation(data["pilotIndex"] - 1, np.ones(los.shape[:2]), int(data["tau_p"]))


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [("closed_form", 1e-9), pytest.param("monte_carlo", SAMPLED_TOLERANCE, marks=pytest.mark.slow)],
)
@pytest.mark.parametrize(("suffix", "weights"), [("", "equal"), ("_LSFD", "lsfd")])
@pytest.mark.parametrize("estimator", PHASES)
def test_the_uplink_with_a_random_phase(rician, estimator, suffix, weights, method, tolerance):
    case = random_phase_case(rician, rician["p"], estimator)
    se = spectral_efficiency(*case, LOCAL, method, 200, 5000, combiner="mr", weights=weights, bound="uatf")
    assert_allclose(se, rician[f"UL_SE_{estimator}{suffix}"], rtol=0, atol=tolerance)


@pytest.mark.parametrize("estimator", PHASES)
def test_the_lsfd_weights_with_a_random_phase(rician, estimator):
    model = Model(*random_phase_case(rician, rician["p"], estimator))
    for user, expected in enumerate(rician[f"LSFD_{estimator}"].T):
        moments = mr_moments(model, user)
        weights = lsfd_weights(moments.own, moments.second(np.full(8, True)), moments.noise)
        assert_allclose(weights / np.linalg.norm(weights), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [("closed_form", 1e-9), pytest.param("monte_carlo", SAMPLED_TOLERANCE, marks=pytest.mark.slow)],
)
@pytest.mark.parametrize("estimator", PHASES)
def test_the_downlink_with_a_random_phase_and_given_powers(rician, estimator, method, tolerance):
    case, power = random_phase_case(rician, rician["p_pilot_DL"], estimator), rician["rho_dist"].T / 1000
    se = downlink_spectral_efficiency(*case, LOCAL, method, 200, 5000, precoder="mr", power=power)
    assert_allclose(se, rician[f"DL_SE_{estimator}"], rtol=0, atol=tolerance)


@pytest.fixture(scope="module")
def hardware():
    data = read("hardware_a.mat")
    ideal, allocation = rayleigh_case(data)
    evm = {"ue_evm": (1 - data["kappa_ue"]) ** 0.5, "subarray_evm": (1 - data["kappa_subarray"]) ** 0.5}
    return data, {"SE_MR": replace(ideal, impairments=Impairments(**evm)), "SE_MR_ideal": ideal}, allocation


@pytest.mark.slow
@pytest.mark.parametrize(("method", "tolerance"), [("closed_form", 1e-9), ("monte_carlo", 0.03)])
@pytest.mark.parametrize("key", ["SE_MR", "SE_MR_ideal"])
def test_mr_with_imperfect_hardware(hardware, key, method, tolerance):
    data, networks, allocation = hardware
    se = spectral_efficiency(
        networks[key], allocation, CENTRAL, method, 200, 20000, combiner="mr", bound="uatf"
    )
    assert_allclose(se, data[key], rtol=0, atol=tolerance)


def test_mmse_that_allows_for_the_distortion_is_no_worse_than_one_that_does_not(hardware):
    data, networks, allocation = hardware
    se = spectral_efficiency(networks["SE_MR"], allocation, CENTRAL, "monte_carlo", 200, 4000)
    assert (se >= data["SE_MMSE_unaware"] - 0.05).all()
    assert (se < data["SE_MMSE_unaware"] + 0.5).all()
