"""The paper's claims and the evidence on them."""

import itertools
from collections.abc import Iterator
from typing import Any

import pandas as pd

from xlmimo.experiments.shared.paper import (
    ANTENNAS,
    CORRELATIONS,
    PILOTS,
    SCENARIOS,
    SUBARRAYS_PER_USER,
    why_not_judged,
)
from xlmimo.experiments.shared.switching import LOADS
from xlmimo.link.allocation import OPERATIONS
from xlmimo.pipeline import Results
from xlmimo.pipeline.analysis.claims import PEAK_FACTOR, Claim, between, judge_claims
from xlmimo.pipeline.analysis.measurements import Samples, bootstrap, difference_of, mean_of

_DOUBLINGS = (2, 4, 8, 16, 32, 64, 128)
_CAUSES = {
    "correlation_lowers_ergodic": "The paper's reason is that correlation enlarges the estimation error. In "
    "our scattering model it can shrink it, as UEs on one pilot contaminate each other less when their "
    "scattered paths come from different directions."
}
_DOF = {"centralized": ANTENNAS * SUBARRAYS_PER_USER, "distributed": ANTENNAS}  # antennas of one combiner
_THEOREM_2 = {
    operation: tuple(load for load in _DOUBLINGS if load <= _DOF[operation]) for operation in OPERATIONS
}


def error(
    samples: Samples,
    method: str,
    operation: str,
    load: Any,
    correlation: Any = CORRELATIONS,
    pilots: Any = PILOTS,
) -> "pd.Series[float]":
    """Each drop's MNAE in percent, averaged over any argument that is a tuple."""
    point = {"num_users": load, "correlation": correlation, "pilots": pilots}
    return samples.at("mnae_percent", method=method, operation=operation, **point)


def claims(results: Results) -> pd.DataFrame:
    """The claims on the two forms' errors."""
    samples = Samples(results.samples)
    found = [
        *_asymptotic_growth(samples),
        *_scenario_effects(samples, "asymptotic"),
        *_ergodic_peaks(samples),
        *_scenario_effects(samples, "ergodic"),
    ]
    return judge_claims(found, why_not_judged(results.settings, subarrays_per_user=SUBARRAYS_PER_USER))


def _asymptotic_growth(samples: Samples) -> Iterator[Claim]:
    yield Claim(
        "asymptotic_rises_with_load",
        "The asymptotic error grows with U.",
        "rise in MNAE from U = 2 to the most that Theorem 2 allows (M or M L_k), percentage points",
        {
            ", ".join((operation, *scenario)): difference_of(
                error(samples, "asymptotic", operation, _DOF[operation], *scenario),
                error(samples, "asymptotic", operation, 2, *scenario),
            )
            for operation, scenario in itertools.product(OPERATIONS, SCENARIOS)
        },
    )

    def rise(operation: str, scenario: tuple[str, str]) -> "pd.Series[float]":
        low, high = (error(samples, "asymptotic", operation, load, *scenario) for load in (2, ANTENNAS))
        return high - low

    yield Claim(
        "asymptotic_rises_faster_distributed",
        "The asymptotic error grows faster in distributed operation.",
        "rise from U = 2 to 16, distributed minus centralized, percentage points",
        {
            ", ".join(each): mean_of(rise("distributed", each) - rise("centralized", each))
            for each in SCENARIOS
        },
    )


def _scenario_effects(samples: Samples, method: str) -> Iterator[Claim]:
    """Correlation and reuse each raise the asymptotic error and lower the ergodic one, says the paper."""
    sign, verb, noun = (1, "raises", "rise") if method == "asymptotic" else (-1, "lowers", "fall")
    span = "M or M L_k" if method == "asymptotic" else "128"
    for name, cause, pairs in (
        (
            "correlation",
            "Spatial correlation",
            {each: [(kind, each) for kind in CORRELATIONS] for each in PILOTS},
        ),
        ("reuse", "Pilot reuse", {each: [(each, kind) for kind in PILOTS] for each in CORRELATIONS}),
    ):
        cases = {}
        for operation, (other, pair) in itertools.product(OPERATIONS, pairs.items()):
            loads = _THEOREM_2[operation] if method == "asymptotic" else _DOUBLINGS
            before, after = (error(samples, method, operation, loads, *scenario) for scenario in pair)
            cases[f"{operation}, {other}"] = mean_of(sign * (after - before))
        measure = f"{noun} in MNAE, averaged over U = 2, 4, 8, ... up to {span}, percentage points"
        claim = f"{name}_{verb}_{method}"
        yield Claim(
            claim, f"{cause} {verb} the {method} error.", measure, cases, cause=_CAUSES.get(claim, "")
        )


def _ergodic_peaks(samples: Samples) -> Iterator[Claim]:
    for operation, antennas in _DOF.items():
        symbol = "M L_k" if operation == "centralized" else "M"
        curves = {
            each: [error(samples, "ergodic", operation, load, *each) for load in LOADS] for each in SCENARIOS
        }
        yield Claim(
            f"ergodic_peak_{operation}",
            f"In {operation} operation the ergodic error peaks near U = {symbol}.",
            "load with the largest MNAE, on a grid that ends at 128",
            {
                ", ".join(each): bootstrap(lambda means: LOADS[means.argmax()], curves[each])
                for each in SCENARIOS
            },
            between(antennas / PEAK_FACTOR, antennas * PEAK_FACTOR),
            paper=str(antennas),
            cause="Where a curve is flat, the place of its peak is poorly determined.",
        )
    yield Claim(
        "ergodic_better_distributed",
        "The ergodic form is more accurate in distributed than in centralized operation.",
        "centralized minus distributed MNAE, averaged over U = 2, 4, 8, ... up to 128, percentage points",
        {
            ", ".join(each): mean_of(
                error(samples, "ergodic", "centralized", _DOUBLINGS, *each)
                - error(samples, "ergodic", "distributed", _DOUBLINGS, *each)
            )
            for each in SCENARIOS
        },
    )
