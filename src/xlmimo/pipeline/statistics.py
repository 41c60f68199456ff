"""A released import path."""

from xlmimo.study.statistics import aggregate, interval

__all__ = ["aggregate", "interval"]
