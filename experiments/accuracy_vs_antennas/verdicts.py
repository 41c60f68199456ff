"""The paper's claims and the evidence on them."""

import itertools
from typing import Any

import pandas as pd

from xlmimo.experiments.shared.paper import PILOTS, why_not_judged
from xlmimo.link.allocation import OPERATIONS
from xlmimo.pipeline import Results
from xlmimo.pipeline.analysis.claims import Claim, judge_claims
from xlmimo.pipeline.analysis.measurements import Samples, difference_of, mean_of

# Where the claims are judged. The paper's text gives neither; Theorem 2 needs U <= M.
_ANTENNAS = (9, 16, 36, 64, 100)
_LOADS = (4, 8)
_PREMISE = "With correlated NLoS, as here, Theorem 2 promises convergence for orthogonal pilots only."


def claims(results: Results) -> pd.DataFrame:
    """The claims on the asymptotic form's convergence."""
    samples = Samples(results.samples)

    def error(
        operation: str, antennas: Any = _ANTENNAS, load: Any = _LOADS, pilots: Any = PILOTS
    ) -> "pd.Series[float]":
        point = {"operation": operation, "antennas": antennas, "num_users": load, "pilots": pilots}
        return samples.at("mnae_percent", method="asymptotic", **point)

    found = [
        Claim(
            "falls_with_antennas",
            "The asymptotic error falls with M.",
            "fall in MNAE from M = 9 to 100, percentage points",
            {
                f"{operation}, U = {load}, {pilots}": difference_of(
                    error(operation, 9, load, pilots), error(operation, 100, load, pilots)
                )
                for operation, load, pilots in itertools.product(OPERATIONS, _LOADS, PILOTS)
            },
            cause=_PREMISE,
        ),
        Claim(
            "falls_monotonically",
            "The asymptotic error falls monotonically with M.",
            "fall in MNAE per step, averaged over loads and pilots, percentage points",
            {
                f"{operation}, M = {a} to {b}": difference_of(error(operation, a), error(operation, b))
                for operation, (a, b) in itertools.product(OPERATIONS, itertools.pairwise(_ANTENNAS))
            },
            cause=_PREMISE,
        ),
        Claim(
            "centralized_converges_sooner",
            "The asymptotic form converges faster if centralized: its error is lower at the same M.",
            "distributed minus centralized MNAE, averaged over M and loads, percentage points",
            {
                pilots: mean_of(error("distributed", pilots=pilots) - error("centralized", pilots=pilots))
                for pilots in PILOTS
            },
        ),
        Claim(
            "worse_with_reuse",
            "Pilot reuse raises the asymptotic error.",
            "rise in MNAE, averaged over M and loads, percentage points",
            {
                each: mean_of(error(each, pilots="reuse") - error(each, pilots="orthogonal"))
                for each in OPERATIONS
            },
        ),
        Claim(
            "worse_with_load",
            "A higher load raises the asymptotic error.",
            "rise in MNAE from U = 4 to 8, averaged over M and pilots, percentage points",
            {each: mean_of(error(each, load=8) - error(each, load=4)) for each in OPERATIONS},
        ),
    ]
    return judge_claims(
        found, why_not_judged(results.settings, subarrays_per_user=2, correlation="correlated")
    )
