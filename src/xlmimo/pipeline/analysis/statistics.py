"""Moved to xlmimo.study.statistics."""

from xlmimo.study.statistics import STATISTICS, aggregate, aggregate_drops, collect_samples, interval

__all__ = ["STATISTICS", "aggregate", "aggregate_drops", "collect_samples", "interval"]
