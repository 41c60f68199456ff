"""Moved to xlmimo.pipeline.run.preparation."""

from xlmimo.pipeline.run.preparation import prepare

__all__ = ["prepare"]
