"""The errors of Theorems 1 and 2 at one point of a study."""

from collections.abc import Iterator

from xlmimo.experiments.shared.accuracy import Case, Row, instantaneous_bits, mnae_percent
from xlmimo.link.estimation import with_ue_distortion
from xlmimo.link.rates import bits
from xlmimo.pipeline import Drop, Settings
from xlmimo.uplink.closed_forms import unclamped_asymptotic_sinr
from xlmimo.uplink.predictions import predicted_sinr


def error_rows(case: Case, settings: Settings, drop: Drop, *, with_ergodic: bool) -> Iterator[Row]:
    """For each operation, the asymptotic form against the instantaneous SE (eq:MNAE:asy) and the share of
    its SINRs that were clamped; and the ergodic form against the mean SE (eq:MNAE:erg)."""
    estimates, serving = case.estimate(), case.serving
    sampled = instantaneous_bits(
        estimates, serving, settings["operation"], settings["realizations"], drop.seed
    )
    for operation, true in zip(settings["operation"], sampled, strict=True):
        unclamped = unclamped_asymptotic_sinr(estimates, serving, operation)
        if operation == "centralized":
            sinr, negative = unclamped.clip(0), unclamped < 0
        else:  # SINR-based weights add up the local SINRs (eq:dist:SINRk_from_SINRkl_optweights)
            sinr, negative = unclamped.clip(0).sum(axis=1), unclamped[serving] < 0
        sinr = with_ue_distortion(sinr, estimates.ue_quality)
        values = {
            ("asymptotic", "mnae_percent"): mnae_percent(true, bits(sinr)),
            ("asymptotic", "clamped_percent"): 100 * negative.mean(),
        }
        if with_ergodic:
            ergodic = bits(predicted_sinr(estimates, serving, operation, "ergodic"))
            values["ergodic", "mnae_percent"] = mnae_percent(true.mean(axis=0), ergodic)
            if len(true) > 1:
                # Two independent halves lie twice as far apart as their mean lies from the true mean.
                mean, gap = true.mean(axis=0), true[::2].mean(axis=0) - true[1::2].mean(axis=0)
                values["monte_carlo", "mnae_percent"] = mnae_percent(mean, mean + gap / 2)
        for (method, metric), value in values.items():
            yield case.point | {
                "operation": operation,
                "method": method,
                "metric": metric,
                "value": value,
            }
