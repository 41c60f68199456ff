"""Runs studies: command line, settings, cached drops, statistics and tracking. See docs/new-study.md."""

from xlmimo.pipeline.drop import Drop
from xlmimo.pipeline.results import Results
from xlmimo.pipeline.settings import Settings

__all__ = ["Drop", "Results", "Settings"]
