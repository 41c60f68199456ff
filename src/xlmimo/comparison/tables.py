"""A ranking as columns of text, and those as a table for the terminal or a notebook."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from xlmimo.comparison.entries import metric_names
from xlmimo.comparison.ranking import Ranking

# A metric's heading, and the factor from its unit in leaderboard.csv to the one shown.
SHOWN = {
    "min_se": ("Min SE", 1.0),
    "p5_se": ("5% SE", 1.0),
    "mean_se": ("Mean SE", 1.0),
    "sum_se": ("Sum SE", 1.0),
    "energy_efficiency": ("Mbit/J", 1e-6),
    "watts": ("Watts", 1.0),
    "active_subarrays": ("Active", 1.0),
    "fronthaul_load": ("Fronthaul", 1.0),
}
_MOST_EXTRA_DECIMALS = 2


@dataclass(frozen=True)
class Column:
    """essential: whether the narrow form of the table has it."""

    heading: str
    cells: list[str]
    is_text: bool = False
    essential: bool = True

    @property
    def width(self) -> int:
        return max(map(len, [self.heading, *self.cells]))


def columns(ranking: Ranking) -> list[Column]:
    """The rank and the name come first."""
    table, rank_by = pd.DataFrame(ranking.rows), ranking.settings["rank_by"]
    found = [
        Column("Rank", _numbers(table["rank"], "{:.0f}")),
        Column("Power rule" if ranking.of_rules_alone else "Strategy", list(table["entry"]), is_text=True),
    ]
    if (table["entry"] == table["strategy"]).all() or table["powers"].str.startswith("own").any():
        found.append(Column("Powers", list(table["powers"]), is_text=True, essential=False))
    for name in metric_names(ranking.settings):
        heading, factor = SHOWN.get(name, (name, 1.0))
        values = table[name] * factor
        form = f"{{:.{decimals(list(values), separate=name == rank_by)}f}}"
        found.append(Column(heading, _numbers(values, form), essential=name == rank_by))
    if len(table) > 1:
        found.append(Column("Difference", _differences(table, rank_by)))
    for name, heading in (("gap_to_optimum", "Gap"), ("outage", "Outage")):
        if name in table:
            found.append(Column(heading, _numbers(table[name], "{:.1%}")))
    # A plan that all rules share would hide how their own times differ.
    seconds = table["rule_time_s" if ranking.of_rules_alone else "planning_time_s"]
    clock = "Rule's wall time (s)" if ranking.of_rules_alone else "Wall time (s)"
    return [
        *found,
        Column(
            "Pilots", _numbers(table["pilot_length"], "{:.1f}"), essential=table["pilot_length"].nunique() > 1
        ),
        Column("Subarrays/UE", _numbers(table["subarrays_per_user"], "{:.1f}"), essential=False),
        Column(clock, _numbers(seconds, "{:.4f}"), essential=False),
    ]


def decimals(values: Sequence[float], separate: bool) -> int:
    """For three digits of the largest value, and two decimals below 100; more if they `separate` some."""
    largest = max(map(abs, values))
    usual = max(2 * (largest < 100), 2 - math.floor(math.log10(largest))) if largest else 2
    tried = range(usual, usual + 1 + _MOST_EXTRA_DECIMALS * separate)
    return max(tried, key=lambda count: len({f"{value:.{count}f}" for value in values}))


def as_text(table: Sequence[Column]) -> str:
    """Aligned with spaces."""
    padded = [
        [
            cell.ljust(column.width) if column.is_text else cell.rjust(column.width)
            for cell in (column.heading, *column.cells)
        ]
        for column in table
    ]
    return "\n".join("  ".join(row) for row in zip(*padded, strict=True))


def as_html(table: Sequence[Column]) -> str:
    """For a notebook."""
    tagged = [
        [
            f'<{tag} style="text-align: {"left" if column.is_text else "right"}">{html.escape(cell)}</{tag}>'
            for tag, cell in [("th", column.heading), *(("td", cell) for cell in column.cells)]
        ]
        for column in table
    ]
    return "<table>" + "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*tagged, strict=True)) + "</table>"


def _numbers(values: "pd.Series[float]", form: str) -> list[str]:
    return ["-" if pd.isna(value) else form.format(value) for value in values]


def _differences(table: pd.DataFrame, name: str) -> list[str]:
    factor = SHOWN.get(name, (name, 1.0))[1]
    form = f"{{:+.{decimals(list(table[name] * factor), separate=True)}f}}"
    ends = (_numbers(table[f"{name}_difference{end}"] * factor, form) for end in ("", "_ci_low", "_ci_high"))
    return [
        "reference" if is_reference else value if low == "-" else f"{value} [{low}, {high}]"
        for is_reference, value, low, high in zip(table["entry"] == table["reference"], *ends, strict=True)
    ]
