"""Moved to xlmimo.config.composer."""

from xlmimo.config.composer import Composer

__all__ = ["Composer"]
