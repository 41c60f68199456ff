"""What a reader must know beside a ranking's table. A note appears only where it says something."""

import itertools
from collections.abc import Iterator, Sequence

from xlmimo.comparison.entries import ENERGY, metric
from xlmimo.comparison.ranking import NO_SERVICE, Ranking, Record

TWO_LOW_ENDS = "Min SE is the mean of each drop's minimum; 5% SE is over all drops' UEs together."

_MOST_NAMES = 5  # in a longer table, ties are given by rank


def on_entries(ranking: Ranking) -> list[str]:
    """The ties, and what is special about each entry."""
    return [*_on_ties(ranking), *(note for record in ranking.ordered for note in _on(record, ranking))]


def on_columns(ranking: Ranking) -> Iterator[str]:
    """How to read the table."""
    settings, first, rows = ranking.settings, ranking.records[0], ranking.rows
    by = metric(settings, settings["rank_by"])
    label = by.label if by.label == settings["rank_by"] else by.label[0].lower() + by.label[1:]
    if len(rows) > 1:
        sense = " (lower is better)" * by.lower_is_better
        interval = ", with the paired 95% interval" * (first.drops > 1)
        yield f"Rank and difference are by {label}{sense}{interval}."
    if settings["objective"] not in (None, settings["rank_by"]):
        yield f"The methods were told to aim at {settings['objective']}."
    if any(row["min_se"] > row["p5_se"] for row in rows):
        yield TWO_LOW_ENDS
    if any("gap_to_optimum" in row for row in rows):
        yield "Gap is to a proven bound on any data powers for that plan, at its own or full pilot powers."
    if settings["min_se"] is not None:
        is_sampled = any(record.ever("se_error") for record in ranking.records)
        allowance = f" by over {first.allowance:.1f} standard errors" * is_sampled
        yield f"Outage is the share of UEs that are left out or miss the floor{allowance}."
    elif settings["rank_by"] in ENERGY:
        yield (
            f"Outage is the share of UEs with an SE below {NO_SERVICE:g}. "
            "Without min_se, an entry can save energy by a low SE."
        )


def _on_ties(ranking: Ranking) -> Iterator[str]:
    ranked = [record for record in ranking.ordered if record not in ranking.unranked]
    ranks, groups = [ranking.rank(record) for record in ranked], _tied_groups(ranking, ranked)
    if len(ranked) <= _MOST_NAMES:
        for first, *others in ([ranked[place].entry.name for place in group] for group in groups):
            if len(others) == 1:
                yield f"{first} cannot be told apart from {others[0]}."
            else:
                yield f"{', '.join([first, *others[:-1]])} and {others[-1]} cannot be told apart."
    elif groups:
        names = [
            str(rank) if ranks.count(rank) == 1 else record.entry.name
            for record, rank in zip(ranked, ranks, strict=True)
        ]
        spans = (f"{names[g[0]]} {'and' if len(g) == 2 else 'to'} {names[g[-1]]}" for g in groups)
        yield f"These ranks cannot be told apart: {'; '.join(spans)}."
    name, reference = ranking.settings["rank_by"], ranking.reference
    ends = (each.score(name, reference)[1:] for each in ranking.tied_with(reference) if each in ranked)
    if reference in ranked and any(low > 0 or high < 0 for low, high in ends):
        yield "Ties allow for the number of pairs (Holm); the intervals do not."


def _tied_groups(ranking: Ranking, ranked: Sequence[Record]) -> list[Sequence[int]]:
    """Places in `ranked`: the longest runs in which no two are told apart, then any other such pairs."""

    def is_tied(places: Sequence[int]) -> bool:
        pairs = itertools.combinations((ranked[place] for place in places), 2)
        return not any(frozenset(pair) in ranking.apart for pair in pairs)

    pairs = list(itertools.combinations(range(len(ranked)), 2))
    runs = (range(first, last + 1) for first, last in sorted(pairs, key=lambda pair: pair[0] - pair[1]))
    groups: list[Sequence[int]] = []
    for group in itertools.chain(runs, pairs):
        if not any(set(group) <= set(other) for other in groups) and is_tied(group):
            groups.append(group)
    return sorted(groups, key=list)


def _on(record: Record, ranking: Ranking) -> Iterator[str]:
    name, rule, length = record.entry.name, record.entry.rule, ranking.settings["coherence_length"]
    if record in ranking.unranked:
        yield f"{name} has no rank, as it {ranking.unranked[record]}."
    if record.ever("own_powers_replaced"):
        yield f"{record.entry.strategy} sets powers of its own, which {rule} replaced."
    if record.ever("rule_sets_pilots") and not all(r.ever("rule_sets_pilots") for r in ranking.records):
        yield f"{rule} sets the pilots' powers too, not only the data's."
    if record.ever("weights_ignored"):
        yield f"{record.entry.strategy} returns fusion weights, which the score does not use."
    if full := int((record.values["pilot_length"] >= length).sum()):
        yield (
            f"The pilots of {name} fill the block of {length} symbols in {full} of {record.drops} drops, "
            "so no data is sent and the SE is 0."
        )
    elif silent := (record.values["se"] == 0).sum() / record.drops:  # with no pilot, or with no power
        yield f"{name} leaves out {silent:.3g} UE{'s' * bool(silent != 1)} per drop, which count with SE 0."
