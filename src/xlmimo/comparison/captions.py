"""The conditions of a ranking, for a table's caption or a figure's title."""

from collections.abc import Iterator
from pathlib import Path

from xlmimo.comparison.axes import describe
from xlmimo.comparison.entries import NO_RULE, objective, plan_objective, rule_names
from xlmimo.comparison.ranking import Ranking
from xlmimo.radio_settings.deployments import TARGET, XL_MIMO
from xlmimo.study.settings import Settings
from xlmimo.study.splits import setups_of

_LIMITS = {  # by the axis' column: the setting, and its words
    "pilot_budget": ("pilot_length", "at most {} pilot{s}"),
    "max_users_per_subarray": ("max_users_per_subarray", "at most {} UE{s} per subarray"),
    "se_floor": ("min_se", "an SE floor of {:g}"),
}
_DEPLOYMENTS = {
    XL_MIMO: "XL-MIMO",
    "xlmimo.draw_cell_free": "cell-free",
    "xlmimo.draw_three_slope": "three-slope",
}
_SIZES = ("array.num_subarrays", "array.antennas")


def caption(ranking: Ranking) -> list[str]:
    """Sentences on the conditions, among them whose powers were scored and how many pilots were allowed."""
    settings = ranking.settings
    hardware = ["ideal hardware and known LoS phases"] * (not settings.impairments)
    listed = ", ".join([*_conditions(ranking), _power_control(ranking), *hardware])
    return [f"SE in bit/s/Hz over {_drops(settings)}: {listed}.", *_on_plans(ranking)]


def title(ranking: Ranking, but: str | None = None) -> str:
    """A figure's conditions, but for the axis that it shows."""
    rules = rule_names(ranking.settings)
    if len(rules) > 1:
        power = [f"power rules after {ranking.settings['strategy'][0]}"] * ranking.of_rules_alone
    else:
        power = [f"{rules[0]} power control"] * (rules != [NO_RULE])
    text = ", ".join([*_deployment(ranking.settings), *_conditions(ranking, but), *power])
    return text[0].upper() + text[1:]


def _conditions(ranking: Ranking, but: str | None = None) -> list[str]:
    """The sizes, the other axes, the receiver, the limits and the impairments."""
    settings = ranking.settings
    options = {name: value for name, value in settings.items() if name.startswith("options.")}
    said_elsewhere = (*_LIMITS, *(_SIZES if _deployment(settings) else ()), but)
    point = {
        name: value
        for name, value in (ranking.point | options).items()
        if name not in said_elsewhere and not name.startswith("impairments.")
    }
    method = "" if settings["method"] == "monte_carlo" else f" by {settings['method']}"
    limits = ((settings[name], text) for column, (name, text) in _LIMITS.items() if column != but)
    impairments = settings.section("impairments").items()
    return [
        *([_sizes(settings, but)] if _deployment(settings) else []),
        *([describe(point)] if point else []),
        f"{settings['operation']} {settings['direction']} with {settings['combiner']}{method}",
        *(f"{name} {settings[name]}" for name in ("weights", "bound") if settings[name]),
        *(text.format(value, s="s" * (value != 1)) for value, text in limits if value is not None),
        *(f"{name} {value:g}" for name, value in impairments if value and f"impairments.{name}" != but),
    ]


def _deployment(settings: Settings) -> list[str]:
    """Its name. Nothing for a user's own file or function."""
    return [
        name for target, name in _DEPLOYMENTS.items() if not settings.sites and target == settings[TARGET]
    ]


def _sizes(settings: Settings, but: str | None) -> str:
    count, antennas = (None if name == but else settings[name] for name in _SIZES)
    each = f" of {antennas} antenna{'s' * (antennas != 1)}" if antennas else ""
    return f"{count} subarray{'s' * (count != 1)}{each}" if count else f"subarrays{each}"


def _drops(settings: Settings) -> str:
    count, split = settings["drops"], settings["split"]
    kind = [split] * (split in ("train", "validation")) + _deployment(settings)
    drops = " ".join([str(count), *kind, "drops" if count > 1 else "drop"])
    if not settings.num_setups:
        return drops
    file = Path(settings["network.path"]).name
    if setups_of(settings) is None:
        return f"{drops} of one network ({file}), which differ only in fading and random choices"
    share = {
        "test": ", only ones that are kept from training (split=all takes all)",
        "all": ", including any that a method was trained on",
    }
    return f"{drops} from the {settings.num_setups} set-ups of {file}{share.get(split, '')}"


def _power_control(ranking: Ranking) -> str:
    settings, rules = ranking.settings, rule_names(ranking.settings)
    default = "the default powers (the rule fractional)"
    is_uplink = settings["direction"] == "uplink"
    if len(rules) > 1:
        text = "power rules as shown" + f", where none leaves {default}" * (
            NO_RULE in rules and not is_uplink
        )
    elif rules == [NO_RULE]:
        text = "no power control" if is_uplink else default
    else:
        text = f"{rules[0]} power control"
    own = dict.fromkeys(r.entry.strategy for r in ranking.records if r.ever("own_powers_scored"))
    return f"own powers for {', '.join(own)} and otherwise {text}" if own else text


def _on_plans(ranking: Ranking) -> Iterator[str]:
    settings = ranking.settings
    if len(rule_names(settings)) > 1:
        planner = settings["strategy"][0] if ranking.of_rules_alone else "Each strategy"
        aim = " for the minimum SE" * (plan_objective(settings) != objective(settings))
        floor = " or the floor" * (settings["min_se"] is not None)
        yield f"{planner} planned once{aim}, without knowing the power rule{floor}."
    if ranking.of_rules_alone and any(map(ranking.takes_more_subarrays, ranking.records)):
        yield (
            f"It exceeds subarrays_per_user={settings['subarrays_per_user']}. "
            "That costs no rank here, as all rules get the same serving sets."
        )
    lengths = {record.mean("pilot_length") for record in ranking.records}
    if settings["pilot_length"] is None and len(lengths) > 1 and not ranking.of_rules_alone:
        yield "There is no pilot budget, and the pilot lengths differ."
