"""Moved to xlmimo.study.style."""

from xlmimo.study.style import (
    COLOURS,
    COLUMN_WIDTH_IN,
    DASHES,
    MARKERS,
    Look,
    context,
    count_axis,
    curve,
    legend,
    log_axis,
    look,
    panels,
    select,
)

__all__ = [
    "COLOURS",
    "COLUMN_WIDTH_IN",
    "DASHES",
    "MARKERS",
    "Look",
    "context",
    "count_axis",
    "curve",
    "legend",
    "log_axis",
    "look",
    "panels",
    "select",
]
