"""What must hold for every scheme, on seeded networks, and what is refused."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from transcription.cases import IMPAIRMENTS, KNOWN_PHASES, OPERATIONS, random_allocation, random_network

from benchmarks.measuring import peak_megabytes
from xlmimo import (
    Allocation,
    InputError,
    Network,
    allocate,
    downlink_spectral_efficiency,
    draw_network,
    spectral_efficiency,
)
from xlmimo.channel.network import subset
from xlmimo.link.combiners import COMBINERS
from xlmimo.link.estimation import gaussian_stand_in
from xlmimo.link.model import Model
from xlmimo.link.simulation import Simulation
from xlmimo.schemes import Scheme, sample_together

pytestmark = pytest.mark.filterwarnings("ignore:under impairments")

CENTRAL, LOCAL = OPERATIONS
SCHEMES = [
    Scheme(CENTRAL),
    Scheme(CENTRAL, combiner="p_mmse", bound="uatf"),
    Scheme(CENTRAL, combiner="p_rzf", bound="genie"),
    Scheme(LOCAL, combiner="mr"),
    Scheme(LOCAL, weights="lsfd"),
    Scheme(LOCAL, combiner="p_mmse", weights="nopt_lsfd", bound="genie"),
    Scheme(LOCAL, combiner="p_rzf", weights="lsf", bound="instantaneous"),
    Scheme(CENTRAL, "downlink", "p_mmse"),
    Scheme(CENTRAL, "downlink", "mr", bound="genie"),
    Scheme(LOCAL, "downlink"),
]
SEEDS = range(len(IMPAIRMENTS))


def case(seed, impairments=None):
    """Each seed has other impairments, unless they are named. Odd seeds come from the channel model."""
    users, antennas = [(4, 9), (6, 4), (9, 2)][seed % 3]
    network = (
        draw_network(users, seed, num_subarrays=4, antennas=antennas)
        if seed % 2
        else random_network(seed, users, 4, antennas)
    )
    network = replace(network, impairments=IMPAIRMENTS[impairments or list(IMPAIRMENTS)[seed]])
    return network, random_allocation(seed, network)


def every_se(network, allocation, schemes=SCHEMES, realizations=20):
    return np.array([se for se, _ in sample_together(schemes, network, allocation, 50, realizations, 0)])


@pytest.mark.parametrize("seed", SEEDS)
def test_units_do_not_matter(seed):
    network, allocation = case(seed)
    for power, gain in (1e3, 1), (1e-9, 4e12):
        noise = network.noise_power * power * gain
        scaled = Network(network.los * gain**0.5, network.covariance * gain, 1, noise, network.impairments)
        schemes = [*SCHEMES[:-3], *(replace(each, subarray_power=0.2 * power) for each in SCHEMES[-3:])]
        se = every_se(scaled, replace(allocation, power=allocation.power * power), schemes)
        assert_allclose(se, every_se(network, allocation), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_neither_the_order_of_users_nor_an_unscheduled_one_matters(seed):
    network, allocation = case(seed)
    order = np.random.default_rng(seed).permutation(np.flatnonzero(allocation.scheduled))
    shuffled = Allocation(
        allocation.pilots[order], allocation.serving[order], allocation.pilot_length, allocation.power[order]
    )
    expected = every_se(network, allocation)
    assert_allclose(every_se(subset(network, order), shuffled), expected[:, order], rtol=1e-7, atol=1e-10)
    assert expected[:, ~allocation.scheduled].tolist() == [[0]] * len(SCHEMES)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_combiner_beats_mmse_under_the_instantaneous_bound(seed):
    schemes = [
        Scheme(each, combiner=name, bound="instantaneous") for each in OPERATIONS for name in COMBINERS
    ]
    mmse, *others = every_se(*case(seed), schemes)
    assert (others <= mmse + 1e-9).all()
    assert (others < mmse - 0.1).any()


@pytest.mark.parametrize("seed", SEEDS)
def test_lsfd_is_never_below_other_constant_weights(seed):
    network, allocation = case(seed)
    names = "lsfd", "nopt_lsfd", "equal", "lsf"
    best, *others = (
        spectral_efficiency(network, allocation, LOCAL, "closed_form", combiner="mr", weights=name)
        for name in names
    )
    assert (others <= best + 1e-9).all()
    best, *others = every_se(
        network, allocation, [Scheme(LOCAL, weights=name, bound="uatf") for name in names], 1000
    )
    assert (others <= best + 0.01).all()  # the weights come from sampled moments
    assert (others[1] < best - 0.05).any()


@pytest.mark.slow
@pytest.mark.parametrize("name", IMPAIRMENTS | KNOWN_PHASES)
def test_mr_in_closed_form_is_the_limit_of_monte_carlo(name):
    network = replace(
        random_network(1, 4, 3, 2, snr_db=10, los_share=0.8), impairments=(IMPAIRMENTS | KNOWN_PHASES)[name]
    )
    serving = [[1, 1, 1], [1, 1, 0], [0, 1, 1], [1, 0, 0]]
    allocation = Allocation([0, 1, 0, 1], serving, 2, pilot_power=network.power * [4, 1, 0.3, 2])
    schemes = [
        Scheme(CENTRAL, combiner="mr", bound="uatf"),
        Scheme(LOCAL, combiner="mr", weights="lsfd"),
        Scheme(CENTRAL, "downlink", "mr"),
    ]
    exact = [
        spectral_efficiency(network, allocation, CENTRAL, "closed_form", 50, combiner="mr"),
        spectral_efficiency(network, allocation, LOCAL, "closed_form", 50, combiner="mr", weights="lsfd"),
        downlink_spectral_efficiency(network, allocation, CENTRAL, "closed_form", 50, precoder="mr"),
    ]
    for expected, (se, error) in zip(
        exact, sample_together(schemes, network, allocation, 50, 40000, 0), strict=True
    ):
        assert (np.abs(se - expected) < 4.5 * error).all()
        assert error.max() < 0.015


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ideal", "all"])
def test_standard_errors_match_the_spread_between_seeds(name):
    network, allocation = case(2, name)
    runs = np.array([sample_together(SCHEMES, network, allocation, 50, 200, seed) for seed in range(24)])
    spread, claimed = runs[:, :, 0].var(axis=0, ddof=1), (runs[:, :, 1] ** 2).mean(axis=0)
    ratios = np.sqrt(
        (spread / np.where(allocation.scheduled, claimed, 1))[:, allocation.scheduled].mean(axis=1)
    )
    assert_allclose(np.delete(ratios, -2), 1, atol=0.2)
    # The genie takes its precoders' scale as given, though it follows the same draws and so steadies the SE.
    assert_allclose(ratios[-2], 0.8, atol=0.25)


def test_schemes_alone_together_and_by_the_public_functions_agree():
    network, allocation = case(4)
    schemes = [replace(scheme, held_out=False) for scheme in SCHEMES]
    for scheme, together in zip(schemes, every_se(network, allocation, schemes), strict=True):
        if scheme.direction == "uplink":
            function = partial(
                spectral_efficiency, combiner=scheme.combiner, weights=scheme.weights or "sinr"
            )
        else:
            function = partial(downlink_spectral_efficiency, precoder=scheme.combiner)
        bound = {"bound": scheme.bound} if scheme.bound else {}
        assert np.array_equal(
            function(network, allocation, scheme.operation, "monte_carlo", 50, 20, **bound), together
        )
        assert np.array_equal(scheme.sample(network, allocation, 50, 20, 0)[0], together)


def test_the_default_bound_is_uatf_with_lsfd_or_impairments():
    for name, options, bound in (
        ("ideal", {}, "instantaneous"),
        ("ideal", {"weights": "lsfd"}, "uatf"),
        ("ue", {}, "uatf"),
    ):
        se = partial(spectral_efficiency, *case(0, name), realizations=10, **options)
        assert np.array_equal(se(), se(bound=bound))


@pytest.mark.filterwarnings("ignore:the asymptotic", "ignore:the fixed point")
@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("method", ["ergodic", "asymptotic", "fixed_point"])
def test_predictors_use_the_true_moments_and_the_evms(method, operation):
    network, allocation = case(0, "phase")
    rho, outer = np.sinc(70 / 180), np.einsum("klm,kln->klmn", network.los, network.los.conj())
    gaussian = Network(rho * network.los, network.covariance + (1 - rho**2) * outer, 1, network.noise_power)
    assert_allclose(gaussian_stand_in(network).covariance, gaussian.covariance, atol=1e-25)
    se = partial(spectral_efficiency, allocation=allocation, operation=operation, method=method)
    assert_allclose(se(network), se(gaussian), rtol=1e-9)
    for name in ("ue", "subarray"):
        assert se(case(0, name)[0]).sum() < 0.9 * se(case(0, "ideal")[0]).sum()


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("name", ["phase", "ue", "subarray", "all"])
def test_the_stand_in_is_near_the_true_model(name, operation):
    arguments = *case(0, name), 50, 1000, 0
    true = Scheme(operation, bound="instantaneous").sample(*arguments)[0]
    assert_allclose(Scheme(operation).approximate(*arguments)[0], true, rtol=0.06)


def degenerate_cases():
    network, allocation = case(4)
    dark = np.ones(network.gain.shape)
    dark[0], dark[:, 1] = 0, 0
    serving = allocation.serving.copy()
    serving[2] = False
    yield (
        replace(
            network, los=network.los * dark[..., None], covariance=network.covariance * dark[..., None, None]
        ),
        allocation,
    )
    yield replace(network, covariance=0 * network.covariance), allocation
    yield network, replace(allocation, power=allocation.power * (np.arange(6) > 1))
    yield network, replace(allocation, serving=serving)
    yield network, replace(allocation, serving=0 * serving)
    yield network, replace(allocation, pilots=np.full(6, -1))
    yield replace(network, noise_power=network.noise_power * 1e-9), allocation
    yield replace(network, noise_power=network.noise_power * 1e15), allocation


@pytest.mark.filterwarnings("error", "ignore:under impairments")
@pytest.mark.parametrize("name", ["ideal", "all"])
@pytest.mark.parametrize(("network", "allocation"), list(degenerate_cases()))
def test_degenerate_networks_give_finite_results(network, allocation, name):
    network = replace(network, impairments=IMPAIRMENTS[name])
    exact = [
        spectral_efficiency(network, allocation, LOCAL, "closed_form", combiner="mr", weights="nopt_lsfd"),
        *(
            downlink_spectral_efficiency(network, allocation, each, "closed_form", precoder="mr")
            for each in OPERATIONS
        ),
    ]
    se = np.array([*every_se(network, allocation), *exact])
    heard = allocation.scheduled & ((network.gain * allocation.serving).sum(axis=1) * allocation.power > 0)
    assert np.isfinite(se).all()
    assert (se[:, heard] > 0).all()
    assert not se[:, ~heard].any()


@pytest.mark.parametrize("operation", OPERATIONS)
def test_a_users_function_is_scored_like_our_own(operation):
    def own_p_mmse(view):
        H = view.estimates[..., view.served]
        matrix = H @ H.conj().swapaxes(1, 2) + view.error(view.served) + np.eye(H.shape[1])
        return np.linalg.solve(matrix, view.estimates)

    schemes = [
        Scheme(operation, each, name) for name in ("p_mmse", own_p_mmse) for each in ("uplink", "downlink")
    ]
    se = every_se(*case(2, "phase"), schemes)
    assert_allclose(se[2:], se[:2], rtol=1e-7)


def raises(view):
    raise np.linalg.LinAlgError("Singular\nmatrix")


def transposes(view):
    return view.estimates.swapaxes(1, 2)


def gives_nan(view):
    return view.estimates * np.nan


def forgets_to_return(view):
    pass


@pytest.mark.parametrize(
    ("combiner", "message"),
    [
        (raises, "raises raised LinAlgError: Singular matrix"),
        (partial(transposes), r"transposes returned .* shape \(10, 3, 9\): expected .* \(10, 9, 3\)"),
        (gives_nan, "gives_nan returned NaN"),
        (forgets_to_return, "forgets_to_return returned"),
    ],
)
def test_a_faulty_combiner_is_named_in_one_line(combiner, message):
    with pytest.raises(InputError, match=f"^the combiner {message}[^\n]*$"):
        spectral_efficiency(*case(0), realizations=10, combiner=combiner)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"combiner": "zf"}, "combiner='zf': must be one of mmse, p_mmse, p_rzf, mr, or a function"),
        ({"bound": "hardening"}, "bound='hardening': must be one of"),
        (
            {"method": "ergodic", "combiner": "mr"},
            "method='ergodic' holds for combiner='mmse' only, not combiner='mr'",
        ),
        ({"method": "fixed_point", "combiner": raises}, "not combiner='raises'"),
        ({"method": "asymptotic", "bound": "uatf"}, "not bound='uatf'"),
        (
            {"method": "fixed_point", "weights": "lsfd"},
            "weights='lsfd' does not apply to method='fixed_point'",
        ),
        (
            {"operation": CENTRAL, "weights": "nopt_lsfd"},
            "weights='nopt_lsfd' has no meaning with operation='centralized'",
        ),
        ({"method": "closed_form"}, "not combiner='mmse'"),
        ({"method": "closed_form", "combiner": "mr", "bound": "genie"}, "not bound='genie'"),
        ({"method": "closed_form", "combiner": "mr"}, "weights='sinr' change with the fading"),
        (
            {"method": "closed_form", "combiner": "mr", "fusion": "approximate"},
            "fusion='approximate' does not apply",
        ),
        ({"combiner": "mr", "selection": "sinr"}, "selection='sinr' needs the paper's receiver"),
    ],
)
def test_a_combination_without_meaning_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        spectral_efficiency(*case(0), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": "equal"}, "only the distributed uplink"),
        ({"subarray_power": 1.0}, "no effect in the uplink"),
        ({"direction": "downlink", "bound": "uatf"}, "bound='uatf'"),
    ],
)
def test_a_scheme_refuses_what_it_would_ignore(options, message):
    with pytest.raises(InputError, match=message):
        Scheme(CENTRAL, **options)


def test_what_cannot_model_an_impairment_says_so():
    network, allocation = case(4)
    with pytest.warns(RuntimeWarning, match="no proven bound"):
        spectral_efficiency(network, allocation, realizations=10, bound="instantaneous")
    with pytest.raises(InputError, match="without LSFD or impairments"):
        spectral_efficiency(network, allocation, fusion="approximate")


@pytest.mark.parametrize("function", [spectral_efficiency, downlink_spectral_efficiency])
def test_a_default_that_contradicts_the_plan_warns(function):
    network = random_network(0, 3, 4, 2)
    se = partial(function, network, allocate(network, coherence_length=50), realizations=8)
    with pytest.warns(
        UserWarning, match="planned for operation='centralized'.*default operation='distributed'"
    ) as caught:
        se(coherence_length=50)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(UserWarning, match="planned for coherence_length=50.*default coherence_length=10"):
        se(operation=CENTRAL)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        se(operation=LOCAL, coherence_length=10)
        function(network, allocate(network, operation=LOCAL), realizations=8)
        function(network, Allocation([0, 1, 2], np.ones((3, 4)), 3), realizations=8)


@pytest.mark.slow
def test_the_manuals_zero_forcing_example():
    page = (Path(__file__).parents[1] / "docs" / "receivers.md").read_text(encoding="utf-8")
    names = {}
    for block in page.split("```python\n")[1:]:
        exec(block.split("```")[0], names)
    assert_allclose(names["plain"], names["uplink"], rtol=1e-7)
    network, allocation = names["network"], names["allocation"]
    assert (names["uplink"] < spectral_efficiency(network, allocation, CENTRAL, realizations=200)).all()
    assert min(names["uplink"].min(), names["downlink"].min()) > 0
    simulation = Simulation(Model(network, allocation), 3, 0)
    (fading,), links = simulation.fading(), simulation.model.links
    gains = fading.estimates.gains(
        fading.vectors(simulation.combining(names["zero_forcing"], CENTRAL)), links
    )
    assert np.abs((gains - np.eye(8))[:, links.neighbours(links.serving)]).max() < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("scheme", [SCHEMES[1], SCHEMES[5], SCHEMES[8]])
def test_memory_does_not_grow_with_the_realizations(scheme):
    sample = partial(scheme.sample, *case(4), 50)
    sample(8, 0)
    few, many = (peak_megabytes(partial(sample, count, 0)) for count in (1100, 5500))
    assert many < 1.05 * few


@pytest.mark.slow
@pytest.mark.filterwarnings("error", "ignore:under impairments", "ignore:the fixed point")
@pytest.mark.parametrize("name", ["ideal", "all"])
def test_a_silent_ue_still_contaminates_its_pilot(name):
    network, allocation = case(2, name)
    allocation = replace(allocation, pilot_power=allocation.power)
    schemes = [
        *SCHEMES,
        *(Scheme(LOCAL, method=each) for each in ("monte_carlo", "ergodic", "fixed_point")),
        Scheme(LOCAL, combiner="mr", weights="lsfd", method="closed_form"),
    ]
    up = np.array([scheme.direction == "uplink" for scheme in schemes])
    silent = np.flatnonzero(allocation.pilots == 1)[0]

    def se(share, **changes):
        power = np.where(np.arange(9) == silent, share, 1) * allocation.power
        return every_se(network, replace(allocation, power=power, **changes), schemes)

    assert not se(0)[up, silent].any()
    assert_allclose(se(0), se(1e-12), atol=1e-4)
    assert np.array_equal(se(0)[~up], se(1)[~up])
    assert_allclose(se(1), se(1, pilot_power=None), rtol=1e-6)
    assert (np.abs(se(0) - se(0, pilot_power=None)).max(axis=1) > 1e-4).all()


def test_a_silent_ue_is_no_interferer_in_theorem_2():
    network = random_network(0, 2, 2, 16)
    both = Allocation([0, 1], np.ones((2, 2)), 2, [0.1, 0], pilot_power=0.1)
    scheme = Scheme(CENTRAL, method="asymptotic")
    with pytest.warns(RuntimeWarning, match="is 0 for 1 UEs"):
        se = scheme.sample(network, both, 10, 1, 0)[0]
    assert_allclose(se, scheme.sample(network, replace(both, pilots=[0, -1]), 10, 1, 0)[0])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("operation", OPERATIONS)
def test_a_known_phase_keeps_the_instantaneous_bound_and_its_stand_in(operation):
    fixed, allocation = case(2, "ideal")
    network, scheme = replace(fixed, impairments=KNOWN_PHASES["known"]), Scheme(operation)
    assert scheme.bound_on(network) == "instantaneous"
    (se, error), (quick, _) = (
        each(network, allocation, 50, 2000, 0) for each in (scheme.sample, scheme.approximate)
    )
    assert (np.abs(se - quick) <= 6 * error).all()
    assert (np.abs(se - scheme.sample(fixed, allocation, 50, 2000, 0)[0]) > 10 * error).any()
    with pytest.raises(InputError, match="method='ergodic' needs LoS phases that stay fixed"):
        spectral_efficiency(network, allocation, operation, "ergodic")


def test_lsfd_weights_from_other_draws_do_not_flatter():
    network = replace(random_network(0, 6, 10, 1, snr_db=5), impairments=IMPAIRMENTS["all"])
    allocation = Allocation(np.arange(6) % 3, np.ones((6, 10)), 3)
    scheme = Scheme(LOCAL, combiner="mr", weights="lsfd")
    exact = replace(scheme, method="closed_form").sample(network, allocation, 50, 1, 0)[0].mean()
    held_out, in_sample = (
        np.mean([each.sample(network, allocation, 50, 32, seed)[0] for seed in np.arange(20)]) / exact
        for each in (scheme, replace(scheme, held_out=False))
    )
    assert held_out == pytest.approx(1, abs=0.03)
    assert in_sample > held_out + 0.03


@pytest.mark.parametrize("function", [spectral_efficiency, downlink_spectral_efficiency])
def test_too_many_users_for_the_memory_are_refused(function, monkeypatch):
    users = 600
    network = Network(np.zeros((users, 1, 1)), np.ones((users, 1, 1, 1)), 1, 1)
    monkeypatch.setattr("xlmimo.memory.machine_bytes", lambda: 40e6)
    with pytest.raises(InputError, match=r"sampling 600 UEs needs about 46 MB, .*: schedule fewer UEs"):
        function(network, Allocation(np.zeros(users), np.ones((users, 1)), 1))
