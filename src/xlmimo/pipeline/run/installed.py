"""Moved to xlmimo.study.installed."""

from xlmimo.study.installed import is_installed

__all__ = ["is_installed"]
