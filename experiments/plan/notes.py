"""What deserves the user's attention in a plan, each with the setting to change."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from xlmimo.allocation.power.consumption import RULES_WITH_A_FLOOR
from xlmimo.arrays import BoolArray
from xlmimo.experiments.plan.allocations import GIVEN, audible
from xlmimo.experiments.plan.outcome import Outcome, method_name, short_name
from xlmimo.pipeline import Settings

_NAMES_SHOWN = 5
_CLEAR_LEAD = 0.05  # in energy, which has no interval
_BUDGETS = ["pilot_length", "max_users_per_subarray"]
_ROUNDING = 1e-6  # in bit/s/Hz, of a rule that puts its UEs right on the floor


def notes(outcome: Outcome, settings: Settings) -> Iterator[str]:
    """One line each."""
    yield from _left_out(outcome, settings)
    yield from _over_budget(outcome, settings)
    block, stated = settings["coherence_length"], outcome.site.coherence_length
    if stated not in (None, block):
        yield f"The file has tau_c = {stated}, but this plan is for {block}: set coherence_length={stated}"
    if full := list(outcome.totals.index[outcome.totals["pilot_length"] >= block]):
        yield f"No data symbols left for {', '.join(full)}: see baseline_pilots and coherence_length"
    yield from _beaten(outcome, settings)
    yield from _cheaper(outcome, settings)
    yield from _fragile(outcome, settings)


def _left_out(outcome: Outcome, settings: Settings) -> Iterator[str]:
    min_se, plan = settings["min_se"], outcome.totals.iloc[0]
    heard, scheduled = audible(outcome.site.network), outcome.allocation.scheduled
    groups: dict[str, BoolArray] = {"Unschedulable, no signal": ~heard, "Not admitted": heard & ~scheduled}
    if min_se is not None:
        on_floor = settings["power_control"] in RULES_WITH_A_FLOOR  # half would miss it by sampling error
        short = outcome.scores["se_ci_high" if on_floor else "se"].to_numpy() < min_se - _ROUNDING
        groups[f"Scheduled, but below min_se={min_se:g} by {method_name(settings)}"] = (
            heard & scheduled & short
        )
    for title, members in groups.items():
        names = [short_name(outcome.site.names[user], 30) for user in np.flatnonzero(members)]
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        if names:
            yield f"{title}: {', '.join(names[:_NAMES_SHOWN])}{more}"
    if "highest_floor" in plan:
        yield (
            f"The highest floor that all {heard.sum()} UEs could have had is {plan['highest_floor']:.3f}, "
            f"with {outcome.strategy} and max-min powers: see min_se and power_control"
        )


def _over_budget(outcome: Outcome, settings: Settings) -> Iterator[str]:
    for budget, exceeds in _exceeded(outcome).items():
        if names := list(exceeds.index[exceeds]):
            yield f"Not within {budget}={settings[str(budget)]}: {', '.join(names)}"


def _exceeded(outcome: Outcome) -> pd.DataFrame:
    """By strategy and budget."""
    marks = outcome.totals.reindex(columns=[f"exceeds_{budget}" for budget in _BUDGETS])
    return marks.notna().set_axis(_BUDGETS, axis=1)


def _beaten(outcome: Outcome, settings: Settings) -> Iterator[str]:
    """A rival wins with as many UEs and a minimum above the plan's interval, or more UEs above min_se."""
    totals = outcome.totals.reindex(columns=["scheduled", "mean_subarrays", "min_se", "min_se_ci_high"])
    plan = totals.iloc[0]
    wins = (totals["scheduled"] >= plan["scheduled"]) & (totals["min_se"] > plan["min_se_ci_high"])
    wins &= _aims_at_min_se(settings)
    if settings["min_se"] is not None:
        wins |= (totals["scheduled"] > plan["scheduled"]) & (
            totals["min_se"] >= settings["min_se"] - _ROUNDING
        )
    wins &= ~_exceeded(outcome).any(axis=1)
    if not wins.any():
        return
    best = totals[wins].sort_values(["scheduled", "min_se"]).iloc[-1]
    lead = f"a minimum SE of {best['min_se']:.2f} against {plan['min_se']:.2f}"
    if best["scheduled"] > plan["scheduled"]:
        lead = f"{best['scheduled']:.0f} UEs against {plan['scheduled']:.0f}"
    cure = _switch(outcome, best.name)
    budget = round(best["mean_subarrays"])
    if budget > plan["mean_subarrays"] + 0.5:
        lead += f", with more subarrays per UE ({budget} against {plan['mean_subarrays']:.0f})"
        if outcome.strategy != GIVEN and budget > settings["subarrays_per_user"]:
            cure = f"subarrays_per_user={budget}"
    yield f"{best.name} beat this plan by {lead}: set {cure}"


def _cheaper(outcome: Outcome, settings: Settings) -> Iterator[str]:
    """Where energy is the aim, a rival wins with as many UEs above the floor and clearly less of it."""
    aims, totals, plan = (
        (settings["power_control"], settings["objective"]),
        outcome.totals,
        outcome.totals.iloc[0],
    )
    if not plan["scheduled"] or not {"min_power", "energy_efficiency"} & set(aims):
        return
    fair = (totals["scheduled"] == plan["scheduled"]) & ~_exceeded(outcome).any(axis=1)
    fair &= totals["min_se"] >= (settings["min_se"] or 0) - _ROUNDING
    if "energy_efficiency" in aims:
        values, unit, sign = totals["energy_efficiency"] / 1e6, "Mbit/J", 1
    else:
        values, unit, sign = totals["watts"], "W", -1
    own = values.iloc[0]
    lead = (sign * (values - own))[fair]
    if (lead > _CLEAR_LEAD * own).any():
        best = lead.idxmax()
        cure = _switch(outcome, best)
        yield f"{best} beat this plan by {values[best]:.3g} {unit} against {own:.3g}: set {cure}"


def _switch(outcome: Outcome, strategy: object) -> str:
    return f"strategy={strategy}" + (" without allocation_path" if outcome.strategy == GIVEN else "")


def _aims_at_min_se(settings: Settings) -> bool:
    """Otherwise a higher minimum SE is no win."""
    return settings["objective"] == "min_se" and settings["power_control"] not in RULES_WITH_A_FLOOR


def _fragile(outcome: Outcome, settings: Settings) -> Iterator[str]:
    """There is a plan for realistic impairments only if this one lost much under them."""
    plan: pd.Series[float] = outcome.totals.iloc[0]
    if "replanned_min_se" not in plan:
        return
    better = plan["replanned_min_se"] > plan["realistic_min_se_ci_high"]
    better &= plan["replanned_scheduled"] >= plan["scheduled"]
    gain = f"gets {plan['replanned_min_se']:.2f}"
    if (min_se := settings["min_se"]) is not None:
        kept, met = (
            (outcome.scores[name] >= min_se - _ROUNDING).sum() for name in ("realistic_se", "replanned_se")
        )
        if met > kept:
            better, gain = True, f"keeps {met} UEs above min_se, where this one keeps {kept}"
    if better:
        yield (
            f"With realistic impairments the minimum SE falls from {plan['min_se']:.2f} to "
            f"{plan['realistic_min_se']:.2f}. A plan made for them {gain}: set impairments=realistic"
            + (" bound=uatf" if settings["bound"] == "instantaneous" else "")
            + (" without allocation_path" if outcome.strategy == GIVEN else "")
        )
