"""The paper's claims and the evidence on them."""

from functools import lru_cache, partial

import pandas as pd

from xlmimo.experiments.exhaustive import REFERENCE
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
    CLOSE_PERCENT,
    MIN_DROPS,
    Claim,
    Evidence,
    Readings,
    at_least,
    judge_claims,
)
from xlmimo.pipeline.analysis.measurements import Measurement, percent_above

# The paper's text gives no range of tau_c, so each of these is a reading.
_BLOCKS = {"long blocks": (15, 20, 30, 50), "short blocks": (4, 6, 8, 10)}
_CAUSES = {"max_min": ERGODIC_BLIND_SPOT, "max_min_numerical": "A pilot once given is never reconsidered."}
_GAP, _NEAR = "minimum SE above that of exhaustive search, %", at_least(-CLOSE_PERCENT)


@lru_cache(maxsize=64)  # the notice quotes some
def _gaps(operation: str, blocks: str, curves: Curves, strategy: str) -> dict[str, Measurement]:
    se = partial(curves.min_se, operation=operation)
    return {
        f"tau_c = {length}": percent_above(
            se(coherence_length=length, strategy=strategy), se(coherence_length=length, strategy=REFERENCE)
        )
        for length in _BLOCKS[blocks]
    }


def _both_operations(results: Results, blocks: str, strategy: str) -> dict[str, Measurement]:
    return {
        f"{operation}, {case}": gap
        for operation in OPERATIONS
        for case, gap in _gaps(operation, blocks, curves_of(results), strategy).items()
    }


def _readings(results: Results, operation: str, strategy: str) -> Readings:
    found: dict[str, Evidence] = {}
    for blocks in _BLOCKS:
        readings = each_reading(results, strategy, partial(_gaps, operation, blocks))
        found |= {f"{blocks}, {name}": evidence for name, evidence in readings.by_name.items()}
    return Readings(found)


def claims(results: Results) -> pd.DataFrame:
    """The paper names both algorithms, but not the operation of its figure, so each is judged on its own."""
    thesis = Claim(
        THESIS,
        "Pilots chosen one by one from channel statistics alone are nearly as good as exhaustive search.",
        BY_FIXED_POINT + _GAP,
        Readings({blocks: _both_operations(results, blocks, FIXED_POINT) for blocks in _BLOCKS}),
        _NEAR,
        cause=_CAUSES["max_min_numerical"],
    )
    sequential = [
        Claim(
            f"{strategy}_near_exhaustive_{operation}",
            f"In {operation} operation {LABELS[strategy]} is nearly as good as exhaustive search.",
            _GAP,
            _readings(results, operation, strategy),
            _NEAR,
            cause=cause,
        )
        for strategy, cause in _CAUSES.items()
        for operation in OPERATIONS
    ]
    return judge_claims([thesis, *sequential], caveat(results.settings, num_users=6))


def notice(results: Results) -> dict[str, str]:
    """The caption that leads the report: how near the fixed point comes, if the run could judge that."""
    gaps = [_both_operations(results, blocks, FIXED_POINT).values() for blocks in _BLOCKS]
    if caveat(results.settings, num_users=6) or any(gap.drops < MIN_DROPS for each in gaps for gap in each):
        return {}
    long, short = (min(each, key=lambda gap: gap.value) for each in gaps)
    return {
        "notice": f"Against exhaustive search the fixed point's gap is at worst {long}% in blocks of 15 to "
        f"50 symbols, and {short}% in blocks of 4 to 10."
    }
