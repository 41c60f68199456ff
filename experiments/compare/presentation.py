"""The board of a finished run."""

import shlex
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import pandas as pd

from xlmimo.comparison.board import Board
from xlmimo.comparison.ranking import rankings
from xlmimo.pipeline import Results, Settings
from xlmimo.study.statistics import aggregate

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def summarise(samples: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """results.csv: the means over drops, and the percentile in place of each UE's SE."""
    means = aggregate(samples[samples["user"].isna()].drop(columns="user"))
    percentiles = pd.DataFrame(
        {"strategy": record.entry.strategy, "power_control": record.entry.rule, **ranking.point}
        | {"metric": "p5_se", "drops": record.drops}
        | dict(zip(("mean", "ci_low", "ci_high"), record.score("p5_se"), strict=True))
        for ranking in rankings(samples, settings)
        for record in ranking.records
    )
    return pd.concat([means, percentiles[means.columns]], ignore_index=True)


def files(results: Results) -> dict[str, Any]:
    return _board(results).files()


def summary(results: Results) -> str:
    return f"\n{_board(results)}\n"


def figures(results: Results) -> dict[str, "Figure"]:
    return _board(results).figures()


@lru_cache(maxsize=1)
def _board(results: Results) -> Board:
    return Board(
        results.settings, results.samples, results.failed, shlex.join(["xlmimo", *results.overrides])
    )
