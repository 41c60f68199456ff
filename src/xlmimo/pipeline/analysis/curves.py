"""Any study's table as curves, for MLflow and for a sweep's figure."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from xlmimo.study.statistics import STATISTICS


@dataclass(frozen=True)
class Curve:
    """The rows of one metric that differ only in `axis`, in its order. Without an axis it is one row."""

    metric: str
    labels: tuple[tuple[str, str], ...]
    axis: str | None
    rows: pd.DataFrame


def curves(table: pd.DataFrame) -> list[Curve]:
    """A metric's axis is the first of its keys that has several values, all of them numbers."""
    keys = list(table.columns.drop(["metric", *STATISTICS]))
    texts = {key: table[key].astype(object).map(str).where(table[key].notna(), "") for key in keys}
    table = table.astype(dict.fromkeys(STATISTICS, float)).assign(**texts)
    found = []
    for _, rows in table.groupby([table["metric"], *(table[key] != "" for key in keys)], sort=False):
        present = [key for key in keys if rows[key].iloc[0] != ""]
        axis = next((key for key in present if is_axis(rows[key])), None)
        others = [key for key in present if key != axis]
        for _, curve in rows.groupby(["metric", *others], sort=False):
            labels = tuple((key, curve[key].iloc[0]) for key in others)
            if axis:
                curve = curve.assign(**{axis: pd.to_numeric(curve[axis])}).sort_values(axis)
            found.append(Curve(curve["metric"].iloc[0], labels, axis, curve))
    return found


def is_axis(cells: "pd.Series[Any]") -> bool:
    """Whether the cells are numbers, and not all the same."""
    numbers = pd.to_numeric(cells, errors="coerce")
    return bool((numbers.abs() < float("inf")).all()) and numbers.nunique() > 1
