"""Means over drops with their 95% Student-t intervals."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from xlmimo.arrays import FloatArray, IntArray
from xlmimo.study.drop import Point

STATISTICS = ["mean", "ci_low", "ci_high", "drops"]
DropRows = Iterable[tuple[tuple[Point, ...], FloatArray]]


def interval(values: ArrayLike) -> tuple[float, float, float]:
    """(mean, low, high) of independent values. The ends are NaN for a single value."""
    sample = np.asarray(values, dtype=float)
    mean = float(sample.mean())
    half = float(_half_width(np.sum((sample - mean) ** 2), np.array(sample.size)))
    return mean, mean - half, mean + half


def aggregate(samples: pd.DataFrame) -> pd.DataFrame:
    """The table for rows like `Results.samples`. Rows of one drop and point are averaged first."""
    keys = [name for name in samples.columns if name not in ("drop", "value", "metric")] + ["metric"]
    by_point = samples.assign(gap=samples["value"].isna()).groupby([*keys, "drop"], dropna=False, sort=False)
    groups = by_point[["value", "gap"]].mean().reset_index().groupby(keys, dropna=False, sort=False)
    count = groups.size()
    squares = groups["value"].var(ddof=0) * count
    mean = groups["value"].mean().mask(groups["gap"].max() > 0).to_numpy()  # a NaN is not left out
    points = count.index.to_frame(index=False)
    return _with_statistics(points, mean, np.asarray(squares, dtype=float), np.asarray(count, dtype=int))


def aggregate_drops(drops: DropRows) -> pd.DataFrame:
    """The same table from one drop at a time (Welford's update), so that memory is flat in drops."""
    index = _PointIndex()
    moments = np.zeros((3, 0))
    for points, values in drops:
        rows = index.rows(points)
        moments = np.pad(moments, ((0, 0), (0, len(index.points) - moments.shape[1])))
        count, mean, squares = moments
        count[rows] += 1
        deviation = values - mean[rows]
        mean[rows] += deviation / count[rows]
        squares[rows] += deviation * (values - mean[rows])
    count, mean, squares = moments
    return _with_statistics(index.frame(), mean, squares, count.astype(int))


def collect_samples(drops: DropRows) -> pd.DataFrame:
    """Every drop's rows in one frame."""
    index = _PointIndex()
    rows, values = zip(*((index.rows(points), values) for points, values in drops), strict=True)
    samples = index.frame().iloc[np.concatenate(rows)].reset_index(drop=True)
    samples.insert(0, "drop", np.repeat(np.arange(len(rows)), [len(each) for each in rows]))
    return samples.assign(value=np.concatenate(values))


class _PointIndex:
    """Numbers the points in the order of their first appearance."""

    def __init__(self) -> None:
        self.points: list[dict[str, Any]] = []
        self._numbers: dict[frozenset[tuple[str, Any]], int] = {}
        self._last: tuple[tuple[Point, ...], IntArray] = ((), np.zeros(0, dtype=int))

    def rows(self, points: tuple[Point, ...]) -> IntArray:
        if points is not self._last[0]:
            self._last = points, np.array([self._number(point) for point in points], dtype=int)
        return self._last[1]

    def frame(self) -> pd.DataFrame:
        names = dict.fromkeys(name for point in self.points for name in point if name != "metric")
        return pd.DataFrame(
            {name: _column([p.get(name) for p in self.points]) for name in (*names, "metric")}
        )

    def _number(self, point: Point) -> int:
        number = self._numbers.setdefault(frozenset(point), len(self.points))
        if number == len(self.points):
            self.points.append(dict(point))
        return number


def _column(cells: Sequence[Any]) -> "pd.Series[Any]":
    """Whole numbers stay whole where some points lack the key."""
    gapped_integers = {type(cell) for cell in cells} == {int, type(None)}
    return pd.Series(cells, dtype="Int64" if gapped_integers else None)


def _half_width(squares: FloatArray, count: IntArray) -> FloatArray:
    freedom = np.where(count > 1, count - 1, np.nan)
    return np.asarray(stdtrit(freedom, 0.975) * np.sqrt(squares / freedom / count))


def _with_statistics(
    points: pd.DataFrame, mean: FloatArray, squares: FloatArray, count: IntArray
) -> pd.DataFrame:
    half = _half_width(squares, count)
    return points.assign(mean=mean, ci_low=mean - half, ci_high=mean + half, drops=count)
