"""The paper's claims and the evidence on them."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from xlmimo.experiments.mean_se import SELECTIONS, WEIGHTS
from xlmimo.experiments.shared.paper import why_not_judged
from xlmimo.link.allocation import OPERATIONS
from xlmimo.pipeline import Results
from xlmimo.pipeline.analysis.claims import (
    CLOSE,
    CLOSE_PERCENT,
    Claim,
    above,
    between,
    judge_claims,
)
from xlmimo.pipeline.analysis.measurements import Measurement, Samples, mean_of, percent_above

_SIZES = (2, 4, 8, 16)  # where curves are compared
_PLATEAUS = {"distributed": 4.7, "centralized": 7.5}  # bit/s/Hz
_UNFITTED = {"correlation": "uncorrelated", "channel.stand_off_m": 0.0}
_ROUNDING = 1e-6  # bit/s/Hz


def claims(results: Results) -> pd.DataFrame:
    """The claims of Section II-D, on our default channel model or on that of `unfitted`."""
    settings, samples = results.settings, Samples(results.samples)
    fitted = any(settings.get(name) != value for name, value in _UNFITTED.items())
    channel = {"correlation": "correlated"} if fitted else _UNFITTED
    caveat = why_not_judged(settings, num_users=16, coherence_length=16, pilots="reuse", **channel)
    return judge_claims([*_plateaus(samples, fitted), *_receivers(samples), *_selection(samples)], caveat)


def _se(samples: Samples, count: int, selection: str, receiver: str) -> "pd.Series[float]":
    """receiver: "centralized", "distributed" (with SINR-based weights), or the name of other weights."""
    point = {"operation": "distributed", "weights": "sinr" if receiver == "distributed" else receiver}
    point = {"operation": receiver} if receiver == "centralized" else point
    return samples.at("mean_se", subarrays_per_user=count, selection=selection, **point)


def _plateaus(samples: Samples, fitted: bool) -> Iterator[Claim]:
    for operation, value in _PLATEAUS.items():
        accepted = between(value * (1 - CLOSE_PERCENT / 100), value * (1 + CLOSE_PERCENT / 100))
        notes = ["The value stands in a comment of the paper's source."] if operation == "centralized" else []
        unfitted = mean_of(samples.at("mean_se_unfitted", subarrays_per_user=16, operation=operation))
        if unfitted.drops:
            notes.append(f"Uncorrelated scattering with no stand-off, so nothing fitted, gives {unfitted}.")
            if accepted.contains(unfitted):
                notes.append("That agrees too, so the plateau does not tell which channel the paper used.")
        yield Claim(
            f"plateau_{operation}",
            f"The mean SE of {operation} operation saturates near {value} bit/s/Hz.",
            "mean SE at L_k = 16, bit/s/Hz",
            mean_of(_se(samples, 16, "sinr", operation)),
            accepted,
            paper=str(value),
            note=" ".join(notes),
            calibrated=fitted,
        )


def identities(results: Results) -> pd.DataFrame:
    """Two statements of the paper that follow from the model, and so check the code and not the paper."""
    samples, everywhere = Samples(results.samples), results.settings["array.num_subarrays"]
    receivers = ("centralized", *WEIGHTS)
    alike = {
        "At L_k = 1 neither the weighting nor the operation matters.": [
            [_se(samples, 1, rule, receiver) for receiver in receivers] for rule in SELECTIONS
        ],
        "At L_k = L the selection does not matter.": [
            [_se(samples, everywhere, rule, receiver) for rule in SELECTIONS] for receiver in receivers
        ],
    }
    spreads = {statement: np.ptp(np.array(groups), axis=1) for statement, groups in alike.items()}
    rows = [
        (statement, spread.max(), "passed" if spread.max() <= _ROUNDING else "FAILED")
        for statement, spread in spreads.items()
        if spread.size
    ]
    return pd.DataFrame(rows, columns=["identity", "largest_difference", "check"])


def _gains(samples: Samples, better: str, worse: str) -> dict[str, Measurement]:
    """One receiver's lead over another, for each selection and size."""
    return {
        f"{label} selection, L_k = {count}": mean_of(
            _se(samples, count, rule, better) - _se(samples, count, rule, worse)
        )
        for (rule, label), count in itertools.product(SELECTIONS.items(), _SIZES)
    }


def _receivers(samples: Samples) -> Iterator[Claim]:
    for name, statement, better, worse in (
        ("sinr_weights_beat_lsf", "SINR-based weights beat LSF-based ones.", "sinr", "lsf"),
        ("lsf_weights_beat_equal", "LSF-based weights beat equal ones.", "lsf", "equal"),
        ("centralized_beats_distributed", "Centralized beats distributed operation.", *OPERATIONS),
    ):
        yield Claim(name, statement, "gain in mean SE, bit/s/Hz", _gains(samples, better, worse))
    yield Claim(
        "sinr_weights_rise",
        "With SINR-based weights the mean SE rises monotonically with L_k.",
        "rise per added subarray, bit/s/Hz",
        {
            f"{label} selection, L_k = {a} to {b}": mean_of(
                _se(samples, b, rule, "sinr") - _se(samples, a, rule, "sinr")
            )
            for (rule, label), (a, b) in itertools.product(
                SELECTIONS.items(), itertools.pairwise(range(1, 17))
            )
        },
        cause="These weights are optimal for Proposition 1, which ignores the interference that adds up "
        "coherently across subarrays. The exact SINR, which is plotted, need not rise.",
    )
    yield Claim(
        "equal_weights_fall",
        "With equal weights and SINR- or LSF-based selection the mean SE falls as L_k grows.",
        "fall from L_k = 1 to 16, bit/s/Hz",
        {
            f"{SELECTIONS[rule]} selection": mean_of(
                _se(samples, 1, rule, "equal") - _se(samples, 16, rule, "equal")
            )
            for rule in ("sinr", "lsf")
        },
    )


def _selection(samples: Samples) -> Iterator[Claim]:
    def gains(count: int, rule: str, reference: str) -> dict[str, Measurement]:
        return {
            each: percent_above(_se(samples, count, rule, each), _se(samples, count, reference, each))
            for each in OPERATIONS
        }

    yield Claim(
        "sinr_selection_best",
        "SINR-based selection beats LSF-based selection at small L_k.",
        "gain in mean SE at L_k = 2, %",
        gains(2, "sinr", "lsf"),
    )
    yield Claim(
        "random_selection_worst",
        "LSF-based selection is far better than random selection at small L_k.",
        "gain in mean SE at L_k = 2, %",
        gains(2, "lsf", "random"),
        above(CLOSE_PERCENT),
    )
    yield Claim(
        "lsf_selection_close",
        "LSF-based selection comes close to SINR-based selection.",
        "gain of SINR-based selection at the paper's L_k = 4, %",
        gains(4, "sinr", "lsf"),
        CLOSE,
        cause="Our SINR-based selection knows every realization's local SINRs. The paper gives no size for "
        "the gap.",
    )
