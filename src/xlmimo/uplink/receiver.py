"""Moved; this name stays until its last importer has switched."""

from xlmimo.link.allocation import OPERATIONS, strongest

__all__ = ["OPERATIONS", "strongest"]
