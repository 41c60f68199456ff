"""Refuses, before any work, settings that would be ignored or could rank nothing."""

from functools import partial

from xlmimo.allocation.energy import EnergyModel
from xlmimo.allocation.lookup import takes_baseline_pilots
from xlmimo.allocation.objectives import METRICS
from xlmimo.allocation.power.consumption import RULES_WITH_A_FLOOR
from xlmimo.checks import InputError, check_choice, check_count, check_integer, check_text, optional
from xlmimo.comparison import entries
from xlmimo.comparison.axes import at, axes, points
from xlmimo.radio_settings import size
from xlmimo.schemes import BOUNDS
from xlmimo.study.receiver import check_receiver
from xlmimo.study.settings import Settings

# What a drop's rows and the leaderboard have besides the metrics.
_TAKEN = {
    *("se", "se_error", "pilot_length", "subarrays_per_user", "unscheduled", "planning_time_s", "outage"),
    *("rank", "entry", "strategy", "power_control", "powers", "reference", "tied_with", "gap_to_optimum"),
    *("rule_time_s", "rule_sets_pilots", "own_powers_scored", "own_powers_replaced", "min_se_exact"),
    *("min_se_bound", "over_pilot_length", "over_max_users_per_subarray", "weights_ignored"),
}


def check(settings: Settings) -> None:
    """At every point of the axes."""
    ranked = entries.entries(settings)
    if len({entry.name for entry in ranked}) < len(ranked):
        raise InputError(f"power_control={list(settings['power_control'])}: must list each rule once")
    if settings["reference"] is not None:
        rules = entries.rule_names(settings)
        names = [*(entry.name for entry in ranked), *settings["strategy"], *(rules if len(rules) > 1 else ())]
        check_choice("reference", settings["reference"], dict.fromkeys(names))
    for name in entries.metric_names(settings):
        if check_text("metrics", name) not in METRICS and name in (*_TAKEN, *axes(settings)):
            raise InputError(
                f"{name}: the leaderboard has a column of this name, so give your metric another"
            )
    for point in points(settings):
        check_point(at(settings, point))
        _check_energy_is_used(at(settings, point))


def check_point(settings: Settings) -> None:
    """What the problems and the methods need at one point."""
    check_receiver(settings, [check_choice("direction", settings["direction"], BOUNDS)])
    check_integer("coherence_length", settings["coherence_length"], low=2)
    optional(check_count)("pilot_length", settings["pilot_length"])
    check_text("rank_by", settings["rank_by"])
    optional(check_text)("objective", settings["objective"])
    for name in entries.rule_names(settings):
        rule = settings.function(name, "power_control")
        if rule in RULES_WITH_A_FLOOR and not settings["min_se"]:
            raise InputError(f"power_control={rule}: needs the floor min_se, above 0")
    _check_baseline_pilots(settings)
    _check_options(settings)


def drop_bytes(settings: Settings) -> float:
    """The memory of a drop at its largest point."""
    return max(size.drop_bytes(at(settings, point)) for point in points(settings))


def _check_baseline_pilots(settings: Settings) -> None:
    if (length := settings["baseline_pilots"]) == "best":
        return
    if not any(takes_baseline_pilots(entries.strategy(settings, name)) for name in settings["strategy"]):
        raise InputError(
            f"baseline_pilots={length}: none of these strategies is a baseline with a pilot length to "
            "choose; leave it out"
        )
    if isinstance(length, int) and length > (settings["pilot_length"] or length):
        raise InputError(
            f"baseline_pilots={length}: is above the budget pilot_length={settings['pilot_length']}"
        )


def _check_energy_is_used(settings: Settings) -> None:
    """A user's function may read any constant. Of ours, only the energy metrics and rules do."""
    names = {
        "metrics": [*entries.metric_names(settings), entries.objective(settings)],
        "power_control": entries.rule_names(settings),
        "strategy": settings["strategy"],
    }
    used = [settings.function(name, setting) for setting in names for name in names[setting]]
    if any(callable(each) or each in (*entries.ENERGY, *RULES_WITH_A_FLOOR) for each in used):
        return
    for name, value in settings.section("energy").items():
        if value != getattr(EnergyModel, name):
            raise InputError(f"energy.{name}={value}: has no effect on these metrics; add metrics=[watts]")


def _check_options(settings: Settings) -> None:
    rules = entries.rule_names(settings)
    for option in settings.section("options"):
        probe = settings.with_values({f"options.{option}": (mark := object())})
        methods = [
            *map(partial(entries.strategy, probe), probe["strategy"]),
            *map(partial(entries.rule, probe), rules),
        ]
        if not any(entries.bound_options(method).get(option) is mark for method in methods):
            raise InputError(
                f"options.{option}: no strategy or power rule here has an open argument {option}"
            )
