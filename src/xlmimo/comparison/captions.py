"""What a reader must know beside a ranking's table."""

from collections.abc import Iterator

from xlmimo.comparison.axes import describe
from xlmimo.comparison.entries import ENERGY, NO_RULE, metric, rule_names
from xlmimo.comparison.ranking import Ranking, Record
from xlmimo.study.settings import Settings
from xlmimo.study.splits import setups_of

COSTS = "Subarrays are per UE. Time is the median wall time of planning and power control."

_LIMITS = {
    "pilot_length": "at most {} pilots",
    "max_users_per_subarray": "at most {} UEs per subarray",
    "min_se": "an SE floor of {:g}",
}
_MOST_NAMES = 5  # in a longer table, ties are given by rank
_SAID_IN_WORDS = ("pilot_budget", "max_users_per_subarray", "se_floor")


def caption(ranking: Ranking) -> str:
    """The conditions, among them whose powers were scored and how many pilots were allowed."""
    settings = ranking.settings
    impairments = [f"{name} {value:g}" for name, value in settings.section("impairments").items() if value]
    options = {name: value for name, value in settings.items() if name.startswith("options.")}
    conditions = [
        describe({name: v for name, v in (ranking.point | options).items() if name not in _SAID_IN_WORDS}),
        receiver(settings),
        *(f"{name} {settings[name]}" for name in ("weights", "bound") if settings[name]),
        *(text.format(settings[name]) for name, text in _LIMITS.items() if settings[name] is not None),
        _power_control(ranking),
        *(impairments or ["ideal hardware and known LoS phases"]),
    ]
    sentences = [f"SE in bit/s/Hz over {_drops(settings)}: {', '.join(conditions)}."]
    if settings["pilot_length"] is None and len({r.mean("pilot_length") for r in ranking.records}) > 1:
        sentences.append("There is no pilot budget, and the pilot lengths differ.")
    return " ".join(sentences)


def receiver(settings: Settings) -> str:
    """Such as "distributed downlink with mr by closed_form"."""
    method = "" if settings["method"] == "monte_carlo" else f" by {settings['method']}"
    return f"{settings['operation']} {settings['direction']} with {settings['combiner']}{method}"


def notes(ranking: Ranking) -> list[str]:
    """How to read the columns, and then what is special about each entry."""
    on_entries = (note for record in ranking.ordered for note in _on(record, ranking))
    return [*_on_columns(ranking), *_on_ties(ranking), *on_entries]


def _drops(settings: Settings) -> str:
    count, split = settings["drops"], settings["split"]
    drops = f"{count} {f'{split} ' * (split in ('train', 'validation'))}drop{'s' * (count > 1)}"
    if setups_of(settings) is not None:
        share = {
            "test": ", only ones that are kept from training (split=all takes all)",
            "all": ", including any that a method was trained on",
        }
        return f"{drops} from the file's {settings.num_setups} set-ups{share.get(split, '')}"
    if settings.num_setups:
        return f"{drops} of one network, which differ only in fading and random choices"
    return drops


def _power_control(ranking: Ranking) -> str:
    rules = rule_names(ranking.settings)
    text = (
        f"{'no' if rules == [NO_RULE] else rules[0]} power control"
        if len(rules) == 1
        else "power rules as shown"
    )
    own = dict.fromkeys(r.entry.strategy for r in ranking.records if r.ever("own_powers_scored"))
    return f"own powers for {', '.join(own)} and otherwise {text}" if own else text


def _on_columns(ranking: Ranking) -> Iterator[str]:
    settings, first = ranking.settings, ranking.records[0]
    by = metric(settings, settings["rank_by"])
    label = by.label if by.label == settings["rank_by"] else by.label[0].lower() + by.label[1:]
    sense = " (lower is better)" * by.lower_is_better
    yield f"Rank and difference are by {label}{sense}, with the paired 95% interval."
    if settings["objective"] not in (None, settings["rank_by"]):
        yield f"The methods were told to aim at {settings['objective']}."
    yield COSTS
    if any(row["powers"] == "default" for row in ranking.rows):
        yield "Without power control, the subarrays share their power by the rule fractional."
    if len(rule_names(settings)) > 1:
        floor = " or the floor" * (settings["min_se"] is not None)
        yield f"Each strategy planned once, without knowing the power rule{floor}."
    if any("gap_to_optimum" in row for row in ranking.rows):
        yield (
            "Gap is how far the exact minimum SE is below a proven bound on any data powers, "
            "for that entry's pilots and serving sets, at its own or full pilot powers."
        )
    if settings["min_se"] is not None:
        allowance = f" by over {first.allowance:.1f} standard errors" * first.ever("se_error")
        yield f"Outage is the share of UEs that are left out or miss the floor{allowance}."
    elif settings["rank_by"] in ENERGY:
        yield "Outage is the share of UEs with SE 0. Without min_se, an entry can save energy by a low SE."


def _on_ties(ranking: Ranking) -> Iterator[str]:
    ordered, ranks = ranking.ordered, [row["rank"] for row in ranking.rows]
    is_long = len(ordered) > _MOST_NAMES
    names = {
        record: str(rank) if is_long and rank and ranks.count(rank) == 1 else record.entry.name
        for record, rank in zip(ordered, ranks, strict=True)
    }
    ties = {
        names[record]: ", ".join(
            names[other] for other in ranking.tied_with(record) if other in ordered[place:]
        )
        for place, record in enumerate(ordered)
    }
    ties = {name: others for name, others in ties.items() if others}
    if ties and is_long:
        yield f"These ranks cannot be told apart: {'; '.join(f'{name} from {ties[name]}' for name in ties)}."
    elif ties:
        yield from (f"{name} cannot be told apart from {others}." for name, others in ties.items())
    if ties and len(ordered) > 2:
        yield "Ties allow for the number of pairs (Holm); the intervals do not."


def _on(record: Record, ranking: Ranking) -> Iterator[str]:
    name, length = record.entry.name, ranking.settings["coherence_length"]
    if record in ranking.unranked:
        yield f"{name} has no rank, as it {ranking.unranked[record]}."
    if record.ever("own_powers_replaced"):
        yield f"{record.entry.strategy} sets powers of its own, which {record.entry.rule} replaced."
    if record.mean("unscheduled"):
        yield f"{name} leaves out {record.mean('unscheduled'):.3g} UEs per drop, which count with SE 0."
    if full := int((record.values["pilot_length"] >= length).sum()):
        yield (
            f"The pilots of {name} fill the block of {length} symbols in {full} of {record.drops} drops, "
            "so no data is sent and the SE is 0."
        )
