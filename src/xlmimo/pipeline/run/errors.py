"""Moved to xlmimo.study.errors."""

from xlmimo.study.errors import RunError

__all__ = ["RunError"]
