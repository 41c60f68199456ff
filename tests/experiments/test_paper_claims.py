"""Verdicts follow the data: made-up drops that agree with the paper, and others that contradict it."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

from xlmimo.experiments.shared.paper import why_not_judged
from xlmimo.pipeline import Results
from xlmimo.study import statistics

DROPS = 12
OPERATIONS = ("centralized", "distributed")
ANA = ("max_min", "max_min_measured_switch", "max_min_fixed_point")
PILOTS = ("orthogonal", "reuse")
SCENARIOS = {"correlation": ("uncorrelated", "correlated"), "pilots": PILOTS, "operation": OPERATIONS}


def results_of(job, metric, model, agrees, /, **axes):
    """A point's value is the model's (None leaves it out), times a factor for the drop."""
    points = [dict(zip(axes, cells, strict=True)) for cells in itertools.product(*axes.values())]
    values = pd.DataFrame(
        [{"metric": metric} | point | {"value": model(agrees, **point)} for point in points]
    )
    values = values.dropna(subset="value")
    factors = np.linspace(0.995, 1.005, DROPS)
    samples = pd.concat(values.assign(drop=n, value=values["value"] * f) for n, f in enumerate(factors))
    summarise = getattr(job.study, "summarise", lambda samples, _: statistics.aggregate(samples))
    return Results(summarise(samples, job.settings), job.settings, lambda: samples)


def verdicts(job, metric, model, agrees, /, **axes):
    claims = job.study.claims(results_of(job, metric, model, agrees, **axes))
    return dict(zip(claims["name"], claims["verdict"], strict=True))


def mean_se(agrees, subarrays_per_user, operation, selection, weights):
    if (operation == "centralized") != (weights is None):
        return None
    progress = 1 - 2 ** ((1 - subarrays_per_user) / 2) * (16 - subarrays_per_user) / 15
    first = {"sinr": 3.6, "lsf": 3.4, "random": 1.5}[selection]
    last = {None: 7.5, "sinr": 4.7, "lsf": 3.6, "equal": 2.8}[weights]
    value = first + (last - first) * progress
    if agrees:
        return value
    return 20 - value - 2 * (selection == "sinr") - (weights is None)


def fusion(agrees, antennas, num_users, subarrays_per_user):
    return (num_users * subarrays_per_user / antennas) ** (1 if agrees else -1)


def over_antennas(agrees, antennas, num_users, pilots, operation, method):
    error = num_users / antennas * (1 + (pilots == "reuse")) * (1 + (operation == "distributed"))
    return error if agrees else 1 / error


def over_users(agrees, num_users, correlation, pilots, operation, method):
    antennas = 64 if operation == "centralized" else 16
    harshness = 1 + (correlation == "correlated") + (pilots == "reuse")
    if method == "asymptotic":
        error = harshness * num_users / antennas
    else:
        error = antennas / harshness / (1 + math.log(num_users / antennas) ** 2)
    return error if agrees else 1000 - error


def switching(agrees, num_users, correlation, pilots, operation, method):
    share = (0.5, 0.25, 0)[(correlation == "correlated") + (pilots == "reuse")] + (0 if agrees else 0.25)
    return num_users if method == "asymptotic" else share * (64 if operation == "centralized" else 16) + 0.5


def min_se(agrees, num_users, operation, strategy, metric):
    family = "max_min" if strategy in ANA else strategy.removesuffix("_full_length")
    last_above_5 = {"max_min": 17, "max_min_numerical": 16.9, "random": 7.5, "nmse": 7.5}[family]
    if not agrees:
        last_above_5 = {"max_min": 3.5, "max_min_numerical": 5.5, "random": 12.5, "nmse": 12.5}[family]
    return 5 * last_above_5 / num_users * (1 if operation == "centralized" else 0.5 if agrees else 2)


def exhaustive(agrees, coherence_length, operation, strategy, metric):
    return 10 if strategy == "exhaustive" else 9.6 if agrees or coherence_length not in (4, 50) else 9.4


def mean_se_axes(settings):
    return {
        "subarrays_per_user": settings["subarrays_per_user"],
        "operation": OPERATIONS,
        "selection": ("sinr", "lsf", "random"),
        "weights": (None, "sinr", "lsf", "equal"),
    }


def user_axes(settings):
    return {"num_users": settings["num_users"], **SCENARIOS, "method": ("asymptotic", "ergodic")}


def antenna_axes(settings):
    return {"antennas": settings["array.antennas"], "num_users": settings["num_users"]}


def strategy_axes(*others):
    strategies = *ANA, "max_min_numerical", *others
    return {"operation": OPERATIONS, "strategy": strategies, "metric": ("min_se", "min_se_uncorrelated")}


# metric, model, the axes for given settings, number of claims
STUDIES = {
    "mean_se": ("mean_se", mean_se, mean_se_axes, 10),
    "fusion_accuracy": (
        "mnae_percent",
        fusion,
        lambda s: antenna_axes(s) | {"subarrays_per_user": (2, 8)},
        4,
    ),
    "accuracy_vs_users": ("mnae_percent", over_users, user_axes, 9),
    "u_switch": ("mnae_percent", switching, user_axes, 8),
    "accuracy_vs_antennas": (
        "mnae_percent",
        over_antennas,
        lambda s: antenna_axes(s) | {"pilots": PILOTS, "operation": OPERATIONS, "method": ["asymptotic"]},
        5,
    ),
    "min_se": (
        "min_se",
        min_se,
        lambda _: {"num_users": range(1, 17)} | strategy_axes("random", "random_full_length", "nmse"),
        10,
    ),
    "exhaustive": (
        "min_se",
        exhaustive,
        lambda s: {"coherence_length": s["coherence_length"]} | strategy_axes("exhaustive"),
        5,
    ),
}


@pytest.mark.parametrize(("agrees", "verdict"), [(True, "reproduced"), (False, "differs")])
@pytest.mark.parametrize("name", STUDIES)
def test_verdicts_follow_the_data(job_of, name, agrees, verdict):
    metric, model, axes, count = STUDIES[name]
    job = job_of(name)
    found = verdicts(job, metric, model, agrees, **axes(job.settings))
    fitted = {"plateau_distributed", "plateau_centralized"} if agrees else set()
    assert found == {claim: "calibrated" if claim in fitted else verdict for claim in found}
    assert len(found) == count


@pytest.mark.parametrize(
    ("name", "override"),
    [
        ("mean_se", "channel.stand_off_m=0"),
        ("mean_se", "coherence_length=20"),
        ("mean_se", "array.antennas=8x2"),
        ("fusion_accuracy", "pilots=orthogonal"),
        ("accuracy_vs_users", "subarrays_per_user=2"),
        ("u_switch", "num_users=[2,8,32]"),
        ("accuracy_vs_antennas", "correlation=uncorrelated"),
        ("exhaustive", "search_realizations=2"),
        ("min_se", "u_switch=4"),
        ("exhaustive", "num_users=5"),
        ("exhaustive", "impairments=unknown_phase"),
        ("fusion_accuracy", "deployment=cell_free"),
    ],
)
def test_another_scenario_says_nothing_about_the_paper(job_of, name, override):
    metric, model, axes, _ = STUDIES[name]
    job = job_of(name, override)
    assert set(verdicts(job, metric, model, True, **axes(job.settings)).values()) == {"inconclusive"}


@pytest.mark.parametrize("name", STUDIES)
def test_the_default_settings_are_on_the_papers_scenario(job_of, name):
    assert why_not_judged(job_of(name).settings) == ""


@pytest.mark.parametrize(
    ("agreeing", "verdict"),
    [
        ({"strategy": "max_min_measured_switch", "metric": "min_se"}, "depends on the reading"),
        ({"strategy": "max_min", "metric": "min_se_uncorrelated"}, "depends on the reading"),
        ({"strategy": "max_min", "coherence_length": 50}, "depends on the reading"),
        ({"strategy": "max_min_fixed_point"}, "differs"),  # which is ours, and no reading of the paper
    ],
)
def test_one_reading_that_agrees_spares_a_claim_in_its_own_operation(job_of, agreeing, verdict):
    def model(_, **point):
        return exhaustive(point["operation"] == "centralized" and agreeing.items() <= point.items(), **point)

    job = job_of("exhaustive")
    found = verdicts(job, "min_se", model, None, **STUDIES["exhaustive"][2](job.settings))
    assert found["max_min_near_exhaustive_centralized"] == verdict
    assert found["max_min_near_exhaustive_distributed"] == "differs"


@pytest.mark.parametrize("agrees", [True, False])
def test_the_report_says_that_the_thesis_holds_only_if_it_does(job_of, agrees):
    def model(_, strategy, **point):
        gap = 0.5 if strategy == "max_min_fixed_point" and not agrees else 1
        return gap * min_se(strategy != "random", strategy=strategy, **point)

    job = job_of("min_se", "min_se=null")
    results = results_of(job, "min_se", model, None, **STUDIES["min_se"][2](job.settings))
    assert ("notice" in job.study.files(results)["captions.json"]) == agrees
    claims = job.study.claims(results).set_index("name")
    assert claims["verdict"]["schedules_random"] == "depends on the reading"


@pytest.mark.parametrize(("ours", "verdict"), [(12, "differs"), (15, "reproduced"), (20, "differs")])
def test_a_switching_point_must_be_near_the_papers(job_of, ours, verdict):
    def model(_, num_users, method, **scenario):
        return num_users if method == "asymptotic" else ours + 0.5

    job = job_of("u_switch")
    found = verdicts(job, "mnae_percent", model, None, **user_axes(job.settings))
    assert found["u_switch_centralized_uncorrelated_reuse"] == verdict  # the paper has 16


def test_the_plateaus_count_as_reproduced_where_nothing_was_fitted(job_of):
    job = job_of("unfitted")
    found = verdicts(job, "mean_se", mean_se, True, **mean_se_axes(job.settings))
    assert found["plateau_distributed"] == found["plateau_centralized"] == "reproduced"


@pytest.mark.parametrize(("agrees", "check"), [(True, "passed"), (False, "FAILED")])
def test_the_identities_check_the_code(job_of, agrees, check):
    job = job_of("mean_se")
    results = results_of(job, "mean_se", mean_se, agrees, **mean_se_axes(job.settings))
    assert list(job.study.files(results)["identities.csv"]["check"]) == [check] * 2
