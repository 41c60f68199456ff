"""The paper's claims and the evidence on them."""

import itertools
from collections.abc import Iterator
from functools import lru_cache, partial

import pandas as pd

from xlmimo.experiments.min_se import REFERENCE
from xlmimo.experiments.min_se.counts import read_off
from xlmimo.experiments.shared.readings import (
    BY_FIXED_POINT,
    ERGODIC_BLIND_SPOT,
    THESIS,
    Curves,
    caveat,
    curves_of,
    each_reading,
)
from xlmimo.experiments.shared.scheduling import FIXED_POINT
from xlmimo.experiments.shared.strategy_curves import LABELS
from xlmimo.link.allocation import OPERATIONS
from xlmimo.pipeline import Results
from xlmimo.pipeline.analysis.claims import (
    CLOSE,
    CLOSE_PERCENT,
    MIN_DROPS,
    USERS_TOLERANCE,
    Claim,
    between,
    judge_claims,
)
from xlmimo.pipeline.analysis.measurements import Measurement, mean_of, percent_above

_THRESHOLD = 5.0  # bit/s/Hz, in the paper's example
_PAPER_COUNTS = {"nmse": 7, "random": 7, "max_min": 16, "max_min_numerical": 16}
_LOADS = range(2, 17)  # where the curves are compared; a single UE has no pilot to choose
_GAP = "minimum SE above that of Num, %"


def claims(results: Results) -> pd.DataFrame:
    """The claims on the paper's figure of the minimum SE."""
    found = [*_against_num(results), *_counts(results), *_orders(results)]
    return judge_claims(found, _caveat(results))


def notice(results: Results) -> dict[str, str]:
    """The caption that leads the report, if this run bears out the paper's thesis."""
    gaps = _every_gap(curves_of(results), FIXED_POINT).values()
    if _caveat(results) or any(gap.drops < MIN_DROPS or abs(gap.value) > CLOSE_PERCENT for gap in gaps):
        return {}
    lead = "The paper's thesis holds" if all(map(CLOSE.contains, gaps)) else "Our estimates support the paper"
    return {
        "notice": f"{lead}: channel statistics are enough to assign pilots. With our fixed point as the "
        "criterion of Algorithms 2 and 3, the largest gap to Max-Min SE (Num) is "
        f"{max(gaps, key=lambda gap: abs(gap.value))}%."
    }


def _caveat(results: Results) -> str:
    return caveat(results.settings, num_users=16, coherence_length=10)


@lru_cache(maxsize=32)  # each serves two claims, or a claim and the notice
def _gaps(operation: str, curves: Curves, strategy: str) -> dict[str, Measurement]:
    se = partial(curves.min_se, operation=operation)
    return {
        f"U = {load}": percent_above(
            se(num_users=load, strategy=strategy), se(num_users=load, strategy=REFERENCE)
        )
        for load in _LOADS
    }


def _every_gap(curves: Curves, strategy: str) -> dict[str, Measurement]:
    return {
        f"{operation}, {load}": gap
        for operation in OPERATIONS
        for load, gap in _gaps(operation, curves, strategy).items()
    }


def _against_num(results: Results) -> Iterator[Claim]:
    yield Claim(
        THESIS,
        "Pilots chosen from channel statistics alone come close to Max-Min SE (Num).",
        BY_FIXED_POINT + _GAP,
        _every_gap(curves_of(results), FIXED_POINT),
        CLOSE,
    )
    for operation in OPERATIONS:
        yield Claim(
            f"ana_close_to_num_{operation}",
            f"In {operation} operation Max-Min SE (Ana) is close to Max-Min SE (Num).",
            _GAP,
            each_reading(results, "max_min", partial(_gaps, operation)),
            CLOSE,
            cause=ERGODIC_BLIND_SPOT,
        )
    yield Claim(
        "ana_above_num",
        "At times Max-Min SE (Ana) is above Max-Min SE (Num).",
        _GAP,
        each_reading(results, "max_min", _every_gap),
        note="Num is no upper bound: a pilot that paid off at a low load can cost at a high one.",
        in_some_case=True,
    )


def _counts(results: Results) -> Iterator[Claim]:
    for strategy, count in _PAPER_COUNTS.items():
        yield Claim(
            f"schedules_{strategy}",
            f"At {_THRESHOLD:g} bit/s/Hz, centralized, {LABELS[strategy]} schedules {count} UEs.",
            "UEs on the mean curve",
            each_reading(
                results, strategy, lambda curves, name: read_off(curves, "centralized", name, _THRESHOLD)
            ),
            between(count - USERS_TOLERANCE, count + USERS_TOLERANCE),
            paper=str(count),
        )


def _orders(results: Results) -> Iterator[Claim]:
    def over_baselines(curves: Curves, ana: str) -> dict[str, Measurement]:
        se = partial(curves.min_se, num_users=16)
        return {
            f"{operation}, {LABELS[other]}": mean_of(
                se(operation=operation, strategy=ana) - se(operation=operation, strategy=other)
            )
            for operation, other in itertools.product(OPERATIONS, ("random", "nmse"))
        }

    def over_distributed(curves: Curves, ana: str) -> dict[str, Measurement]:
        se = partial(curves.min_se, strategy=ana)
        return {
            f"U = {load}": mean_of(
                se(num_users=load, operation="centralized") - se(num_users=load, operation="distributed")
            )
            for load in _LOADS
        }

    yield Claim(
        "ana_beats_baselines",
        "At full load Max-Min SE (Ana) beats Random and Orthogonal.",
        "gain in minimum SE at U = 16, bit/s/Hz",
        each_reading(results, "max_min", over_baselines),
    )
    yield Claim(
        "centralized_beats_distributed",
        "Centralized operation gives a higher minimum SE than distributed operation.",
        "gain under Ana, bit/s/Hz",
        each_reading(results, "max_min", over_distributed),
    )
