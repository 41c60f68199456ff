"""From the drops' rows to ranks. Every interval is 95% over drops, and every difference is paired."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from xlmimo.arrays import FloatArray, IntArray
from xlmimo.comparison.axes import Point, at, axes
from xlmimo.comparison.entries import (
    ALWAYS_SHOWN,
    ENERGY,
    NO_RULE,
    Entry,
    entries,
    metric,
    metric_names,
    rule_names,
)
from xlmimo.comparison.resampling import Interval, resampled_interval, times_picked
from xlmimo.comparison.significance import FALSE_ALARMS, p_value, told_apart
from xlmimo.study.settings import Settings
from xlmimo.study.statistics import interval

_SUBARRAY_SLACK = 0.02  # the cell-free book's rule exceeds its nominal cluster size by a few links
_FLOOR_SLACK = 1e-5  # in bit/s/Hz: a solver ends on the floor only to its tolerance
NO_SERVICE = 1e-5  # in bit/s/Hz: a solver's zero power is rarely exactly 0


@dataclass(frozen=True, eq=False)
class Record:
    """What an entry did at one point.

    values: each metric by drop, but "se" and "se_error" for each pair of `drops_of_users` and `users`.
    """

    entry: Entry
    values: dict[str, FloatArray]
    drops_of_users: IntArray
    users: IntArray

    @property
    def drops(self) -> int:
        return len(self.values["min_se"])

    def mean(self, name: str) -> float:
        """Over the drops; NaN unless all of them have the metric."""
        values = self.values.get(name, np.zeros(0))
        return float(values.mean()) if len(values) == self.drops else np.nan

    def ever(self, name: str) -> bool:
        """Whether any drop has the metric, and above 0."""
        return bool(np.any(self.values.get(name, False)))

    def score(self, name: str, reference: "Record | None" = None) -> Interval:
        """A metric, or its difference from the reference's."""
        if name != "p5_se":
            return interval(self.values[name] - (reference.values[name] if reference else 0))
        own_and_resampled = self._percentiles - (reference._percentiles if reference else 0)
        return resampled_interval(float(own_and_resampled[0]), own_and_resampled[1:], self.drops)

    def outage(self, floor: float | None) -> float:
        """The share of all drops' UEs that get nothing, or less than the floor beyond sampling error."""
        se, error = self.values["se"], self.values.get("se_error", 0)
        below = se + self.allowance * error < (floor or 0) - _FLOOR_SLACK
        return float(np.mean(below | (se < NO_SERVICE)))

    @property
    def allowance(self) -> float:
        """In standard errors: UEs that are all exactly on the floor show no outage in 95% of runs."""
        return float(-ndtri(FALSE_ALARMS / len(self.values["se"])))

    def powers(self, direction: str) -> str:
        """Whose powers were scored: the strategy's "own", the rule's, both, or nobody's."""
        authors = ["own"] * self.ever("own_powers_scored") + [self.entry.rule] * (self.entry.rule != NO_RULE)
        return " + ".join(authors) or ("full" if direction == "uplink" else "default")

    @cached_property
    def _percentiles(self) -> FloatArray:
        """The 5th percentile of all drops' UEs, then of resampled drops: the same ones for every entry."""
        se = self.values["se"]
        order = np.argsort(se)
        picked = times_picked(self.drops).astype(np.int32)[:, self.drops_of_users[order]]
        below = picked.cumsum(axis=1, dtype=np.int32)
        return np.append(np.percentile(se, 5), se[order][(below >= 0.05 * below[:, -1:]).argmax(axis=1)])


@dataclass(frozen=True, eq=False)
class Ranking:
    """The entries at one point of the axes, in the order in which they were given. settings: at the point."""

    point: Point
    settings: Settings
    records: list[Record]

    @property
    def reference(self) -> Record:
        """The entry that differences are taken from: the first with that name, strategy or rule."""
        wanted = self.settings["reference"]
        named = (
            record
            for field in ("name", "strategy", "rule")
            for record in self.records
            if getattr(record.entry, field) == wanted
        )
        return next(named, self.records[0])

    @property
    def shows_outage(self) -> bool:
        return self.settings["min_se"] is not None or self.settings["rank_by"] in ENERGY

    @property
    def of_rules_alone(self) -> bool:
        """Whether the entries are several power rules after one strategy."""
        return len(self.settings["strategy"]) == 1 < len(rule_names(self.settings))

    def takes_more_subarrays(self, record: Record) -> bool:
        """Than `subarrays_per_user`, on average."""
        most = self.settings["subarrays_per_user"] * (1 + _SUBARRAY_SLACK)
        return bool(record.mean("subarrays_per_user") > most)

    @cached_property
    def unranked(self) -> dict[Record, str]:
        """Why each entry without a rank has none."""
        reasons = {record: reason for record in self.records if (reason := self._over_budget(record))}
        # The weakest UEs' SE falls with outage by itself. Any other metric could gain by it.
        if self.shows_outage and self.settings["rank_by"] not in ("min_se", "p5_se"):
            outages = {r: r.outage(self.settings["min_se"]) for r in self.records if r not in reasons}
            least = min(outages.values(), default=0)
            for record in (record for record in outages if outages[record] > least):
                reasons[record] = (
                    f"has an outage of {100 * outages[record]:.3g}%, where {100 * least:.3g}% was reached"
                )
        return reasons

    @cached_property
    def ordered(self) -> list[Record]:
        """Best first, and those without a rank last."""
        return sorted(self.records, key=lambda record: (record in self.unranked, -self._merits[record]))

    def rank(self, record: Record) -> int | None:
        """Equal values share a rank."""
        better = (other for other in self.records if self._merits[other] > self._merits[record])
        return None if record in self.unranked else 1 + sum(other not in self.unranked for other in better)

    def tied_with(self, record: Record) -> list[Record]:
        """Those that it cannot be told apart from, allowing for the number of pairs."""
        return [r for r in self.ordered if r is not record and frozenset((r, record)) not in self.apart]

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """Of leaderboard.csv, best first."""
        return [self._row(record) for record in self.ordered]

    @cached_property
    def _merits(self) -> dict[Record, float]:
        name = self.settings["rank_by"]
        sign = -1 if metric(self.settings, name).lower_is_better else 1
        return {record: sign * record.score(name)[0] for record in self.records}

    @cached_property
    def apart(self) -> set[frozenset[Record]]:
        name, pairs = self.settings["rank_by"], itertools.combinations(self.records, 2)
        return told_apart({frozenset((a, b)): p_value(a.score(name, b), a.drops) for a, b in pairs})

    def _over_budget(self, record: Record) -> str | None:
        settings = self.settings
        # Rules that follow one strategy all get its serving sets, so none gains by their size.
        if self.takes_more_subarrays(record) and not self.of_rules_alone:
            return f"takes more than the {settings['subarrays_per_user']} subarrays per UE that all may use"
        for name, unit in (("pilot_length", "pilots"), ("max_users_per_subarray", "UEs on a subarray")):
            if settings[name] is not None and (drops := int(record.values[f"over_{name}"].sum())):
                return f"exceeds the budget of {settings[name]} {unit} in {drops} of {record.drops} drops"
        return None

    def _row(self, record: Record) -> dict[str, Any]:
        entry, reference = record.entry, self.reference
        row = self.point | {"rank": self.rank(record), "strategy": entry.strategy}
        for name in ALWAYS_SHOWN:
            row |= _columns(name, record.score(name))
        row["reference"] = reference.entry.name
        for name in ALWAYS_SHOWN:
            row |= _columns(f"{name}_difference", record.score(name, reference))
        row |= {cost: record.mean(cost) for cost in ("pilot_length", "subarrays_per_user", "unscheduled")}
        row["planning_time_s"] = np.median(record.values["planning_time_s"])  # the first call loads code
        row["tied_with"] = "; ".join(other.entry.name for other in self.tied_with(record))
        row |= {
            "entry": entry.name,
            "power_control": entry.rule,
            "powers": record.powers(self.settings["direction"]),
        }
        for name in metric_names(self.settings)[len(ALWAYS_SHOWN) :]:
            row |= _columns(name, record.score(name))
            row |= _columns(f"{name}_difference", record.score(name, reference))
        if "rule_time_s" in record.values:
            row["rule_time_s"] = np.median(record.values["rule_time_s"])
        if self.shows_outage:
            row["outage"] = record.outage(self.settings["min_se"])
        if (bound := record.mean("min_se_bound")) > 0:
            row["gap_to_optimum"] = max(0, 1 - record.mean("min_se_exact") / bound)
        return row


def rankings(rows: pd.DataFrame, settings: Settings) -> Iterator[Ranking]:
    """A ranking for each point. rows: those of `trial.drop_rows`, with the column drop."""
    columns, by_keys = list(axes(settings)), {(each.strategy, each.rule): each for each in entries(settings)}
    if "power_control" not in rows:
        rows = rows.assign(power_control=entries(settings)[0].rule)
    for values, at_point in rows.groupby(columns, sort=False):
        point = {
            name: v.item() if isinstance(v, np.generic) else v
            for name, v in zip(columns, values, strict=True)
        }
        found = dict(iter(at_point.groupby(["strategy", "power_control"], sort=False)))
        records = [_record(entry, found[keys]) for keys, entry in by_keys.items() if keys in found]
        yield Ranking(point, at(settings, point), records)


def _record(entry: Entry, rows: pd.DataFrame) -> Record:
    metrics, values = rows["metric"].to_numpy(), rows["value"].to_numpy(float)
    by_metric = {name: values[metrics == name] for name in dict.fromkeys(metrics)}
    by_user = rows[metrics == "se"]
    return Record(entry, by_metric, by_user["drop"].to_numpy(int), by_user["user"].to_numpy(int))


def _columns(name: str, score: Interval) -> dict[str, float]:
    return dict(zip((name, f"{name}_ci_low", f"{name}_ci_high"), score, strict=True))
