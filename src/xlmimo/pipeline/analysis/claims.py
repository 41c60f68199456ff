"""Verdicts on the paper's claims. One rule decides them all: see `RULE`."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from scipy.special import stdtrit

from xlmimo.pipeline.analysis.measurements import Measurement
from xlmimo.study.csv_files import as_text

MIN_DROPS = 10
MIN_REALIZATIONS = 16
CLOSE_PERCENT = 5.0
USERS_TOLERANCE = 1
SWITCH_TOLERANCE = 1 / 8  # of the paper's value
PEAK_FACTOR = 1.5

DEPENDS = "depends on the reading"
RULE = {
    "reproduced": "Our 95% interval lies inside the accepted range in every case that the claim covers. "
    "Any other reading at least points the same way.",
    DEPENDS: "The paper leaves a choice open. The claim is reproduced, or differs, under one reading of it, "
    "and another reading points the opposite way.",
    "differs": "The interval lies outside the range in some case, even after widening it for the number of "
    "cases (Bonferroni). Any other reading at least points the same way.",
    "inconclusive": f"None of these; or the run has under {MIN_DROPS} drops or {MIN_REALIZATIONS} "
    "realizations, lacks a point that the claim needs, or is not on the paper's scenario.",
    "calibrated": "It would count as reproduced, but we fitted the UEs' distance from the array to it.",
}
TOLERANCES = {
    "A value, or two results called close": f"Within {CLOSE_PERCENT:g}%. Far better means by more than that.",
    "An order": "The difference on the same drops is above 0.",
    "A trend": "The order holds between the ends of each curve. If called steady or monotonic, also at "
    "every step: of each curve for an SE, of their average for an error.",
    "A number of UEs": f"Within {USERS_TOLERANCE} UE.",
    "A switching point": f"Within 1/{1 / SWITCH_TOLERANCE:g} of the paper's value, or {USERS_TOLERANCE} UE.",
    "The place of a peak": f"Within a factor of {PEAK_FACTOR:g}: one step of the grid of loads.",
}


@dataclass(frozen=True)
class Range:
    """The values that agree with a claim, ends included."""

    low: float
    high: float
    text: str

    def contains(self, case: Measurement) -> bool:
        """Whether the whole interval is inside."""
        return self.low <= case.low and case.high <= self.high

    def excludes(self, case: Measurement) -> bool:
        """Whether the whole interval is outside."""
        return case.high < self.low or case.low > self.high


def between(low: float, high: float) -> Range:
    """From `low` to `high`."""
    return Range(low, high, f"from {low:.4g} to {high:.4g}")


def at_least(low: float) -> Range:
    """`low` or more."""
    return Range(low, math.inf, f"at least {low:g}")


def at_most(high: float) -> Range:
    """`high` or less."""
    return Range(-math.inf, high, f"at most {high:g}")


def above(low: float) -> Range:
    """More than `low`: a tie does not count."""
    return Range(math.nextafter(low, math.inf), math.inf, f"above {low:g}")


POSITIVE = above(0)
CLOSE = between(-CLOSE_PERCENT, CLOSE_PERCENT)


# One measurement, or one for each named case that a statement covers.
Evidence = Measurement | Mapping[str, Measurement]


@dataclass(frozen=True)
class Readings:
    """The evidence under each way to read what the paper leaves open. The first is our default."""

    by_name: Mapping[str, Evidence]


@dataclass(frozen=True)
class Claim:
    """A statement and the evidence on it.

    name: its permanent id. measure: what the numbers are, with their unit.
    paper: the paper's value, where it gives one. note: what is known, whatever the verdict.
    cause: why it may fail, shown only if it was put to the test and did not hold.
    calibrated: a parameter was fitted to this value. in_some_case: one case is enough for it to hold.
    """

    name: str
    statement: str
    measure: str
    ours: Evidence | Readings
    accepted: Range = POSITIVE
    paper: str = ""
    note: str = ""
    cause: str = ""
    calibrated: bool = False
    in_some_case: bool = False


@dataclass(frozen=True)
class Listing:
    """A cell of claims.csv with several entries, which the report shows one under the other."""

    entries: tuple[str, ...]

    def __str__(self) -> str:
        return as_text("; ".join(self.entries))


@dataclass(frozen=True)
class _Finding:
    """What one reading's evidence says. deciding: the case to show.

    leaning: the verdict by the estimates without their intervals; "" if the run could not test the claim.
    lacks, spread: sentences on missing data, and on cases that disagree.
    """

    cases: Mapping[str, Measurement]
    verdict: str
    deciding: str
    leaning: str
    lacks: list[str]
    spread: str

    @property
    def shown(self) -> Measurement:
        return self.cases.get(self.deciding, Measurement())

    def __str__(self) -> str:
        return f"{self.shown}{f' at {self.deciding}' if self.deciding else ''} ({self.verdict})"


def judge_claims(claims: Iterable[Claim], caveat: str = "") -> pd.DataFrame:
    """claims.csv. A caveat says why this run cannot judge any of the claims."""
    return pd.DataFrame([_row(claim, caveat) for claim in claims])


def _row(claim: Claim, caveat: str) -> dict[str, Any]:
    readings = claim.ours.by_name if isinstance(claim.ours, Readings) else {"": claim.ours}
    findings = {name: _finding(evidence, claim, caveat) for name, evidence in readings.items()}
    default, verdict = next(iter(findings.values())), _verdict(list(findings.values()))
    failed = default.leaning and verdict != "reproduced"
    notes = [
        caveat,
        *default.lacks,
        "" if len(findings) > 1 else default.spread,
        claim.note,
        claim.cause if failed else "",
    ]
    cases = [
        f"{', '.join(filter(None, (reading, name)))}: {case}"
        for reading, finding in findings.items()
        for name, case in finding.cases.items()
        if len(finding.cases) > 1
    ]
    return {
        "name": claim.name,
        "claim": claim.statement,
        "paper": claim.paper,
        "measure": claim.measure,
        "accepted": claim.accepted.text,
        "case": default.deciding,
        "ours": default.shown.value,
        "ci_low": default.shown.low,
        "ci_high": default.shown.high,
        "drops": default.shown.drops,
        "verdict": "calibrated" if claim.calibrated and verdict == "reproduced" else verdict,
        "note": " ".join(filter(None, notes)),
        "cases": Listing(tuple(cases)),
        "readings": Listing(tuple(f"{name}: {finding}" for name, finding in findings.items() if name)),
    }


def _verdict(findings: list[_Finding]) -> str:
    leanings = {each.leaning for each in findings}
    if all(each.verdict == "inconclusive" for each in findings):
        return "inconclusive"
    if {"reproduced", "differs"} <= leanings:
        return DEPENDS
    return "inconclusive" if "" in leanings else leanings.pop()


def _finding(evidence: Evidence, claim: Claim, caveat: str) -> _Finding:
    cases = {"": evidence} if isinstance(evidence, Measurement) else evidence
    measured = {name: case for name, case in cases.items() if not math.isnan(case.value)}
    usable = [case for case in measured.values() if case.drops >= MIN_DROPS and not caveat]
    # Where a single case can decide, it has had as many chances as there are cases.
    widened = [_widened(case, len(cases)) for case in usable]
    if claim.in_some_case:
        held = any(claim.accepted.contains(case) for case in widened)
        failed = 0 < len(cases) == sum(claim.accepted.excludes(case) for case in usable)
    else:
        held = 0 < len(cases) == sum(claim.accepted.contains(case) for case in usable)
        failed = any(claim.accepted.excludes(case) for case in widened)
    verdict = "reproduced" if held else "differs" if failed else "inconclusive"
    leaning = verdict if held or failed else ""
    if not leaning and 0 < len(cases) == len(usable):
        agreeing = (claim.accepted.low <= case.value <= claim.accepted.high for case in usable)
        leaning = "reproduced" if (any if claim.in_some_case else all)(agreeing) else "differs"

    lacks = ["The run lacks points that this needs."] * (len(measured) < len(cases))
    lacks += [f"Fewer than {MIN_DROPS} drops."] * any(case.drops < MIN_DROPS for case in measured.values())
    inside = sum(claim.accepted.contains(case) for case in measured.values())
    outside = sum(claim.accepted.excludes(case) for case in measured.values())
    spread = ""
    if len(measured) > 1 and inside < len(measured):
        spread = f"Of {len(cases)} cases, {inside} inside the range and {outside} outside."
        if (inside if claim.in_some_case else outside) and leaning and verdict == "inconclusive":
            spread += " Among that many cases, this could be chance."
    order = sorted(measured, key=lambda name: _standing(measured[name], claim), reverse=claim.in_some_case)
    return _Finding(cases, verdict, order[0] if order else "", leaning, lacks, spread)


def _widened(case: Measurement, cases: int) -> Measurement:
    """The interval at a level of 5% / cases; exact for a Student-t interval."""
    extra = float(stdtrit(case.drops - 1, 1 - 0.025 / cases) / stdtrit(case.drops - 1, 0.975)) - 1
    low, high = case.low - extra * (case.value - case.low), case.high + extra * (case.high - case.value)
    return replace(case, low=min(low, case.low), high=max(high, case.high))


def _standing(case: Measurement, claim: Claim) -> tuple[int, float]:
    """Sorts cases from the least to the most favourable."""
    side = claim.accepted.contains(case) - claim.accepted.excludes(case)
    return side, min(case.value - claim.accepted.low, claim.accepted.high - case.value)
