"""`xlmimo.compare` as a study: the same rows and tables, with the cache, the run's folder and MLflow."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

from xlmimo.comparison.checking import check
from xlmimo.comparison.checking import drop_bytes as memory
from xlmimo.comparison.entries import entries
from xlmimo.comparison.trial import Failure, Row, drop_rows
from xlmimo.pipeline import Attachment, Drop, Settings
from xlmimo.study.errors import LEFT_OUT, PartError, RunError

__all__ = ["check", "memory", "simulate"]


def __getattr__(hook: str) -> Any:
    """These need pandas, which no drop should wait for."""
    if hook not in ("summarise", "files", "summary", "figures"):
        raise AttributeError(hook)
    return getattr(import_module(f"{__name__}.presentation"), hook)


def simulate(settings: Settings, drop: Drop) -> Iterator[Row | Attachment]:
    """The rows of one strategy, as each is cached apart. If it fails, a script that repeats the call."""
    left = [entry for entry in entries(settings) if entry.rule not in settings.get(LEFT_OUT, ())]
    for row in drop_rows(settings, drop, left):
        if isinstance(row, Failure):
            from xlmimo.experiments.compare.repeating import repetition

            script, network, call = repetition(row)
            yield from (script, network)
            message = f"{row.cause}\nThe call was {call}; running {script.name} repeats it."
            if row.is_the_rules and len(left) > 1:
                raise PartError(message, row.entry.rule)
            raise RunError(message)
        yield row
