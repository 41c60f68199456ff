"""What a finished run hands to a study's figures, claims and files."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from xlmimo.study.settings import Settings

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Results:
    """`table` is results.csv: the points' keys, metric, mean, ci_low, ci_high and drops."""

    table: pd.DataFrame
    settings: Settings
    read_samples: Callable[[], pd.DataFrame]
    attachments: Callable[[int], Mapping[str, str | bytes]] = lambda drop: {}
    failed: Mapping[Any, str] = field(default_factory=dict)  # values of study.separately without rows
    overrides: tuple[str, ...] = ()  # the job's command line

    @cached_property
    def samples(self) -> pd.DataFrame:
        """Every drop's rows: drop, the points' keys, metric and value. Read on first use, as it is large."""
        return self.read_samples()

    def attachment(self, name: str, drop: int = 0) -> Any:
        """The text or bytes that a drop attached under this name."""
        return self.attachments(drop)[name]
