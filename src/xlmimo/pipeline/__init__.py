"""Runs studies: command line, settings, cached drops, statistics and tracking. See docs/new-study.md."""

from importlib import import_module
from types import ModuleType

from xlmimo.study.captions import caption_file
from xlmimo.study.drop import Attachment, Drop
from xlmimo.study.results import Results
from xlmimo.study.settings import Settings

__all__ = ["Attachment", "Drop", "Results", "Settings", "caption_file"]

# Loaded on first use, so that a drop does not wait for Matplotlib or pandas.
_MODULES = {"style": "study", "claims": "pipeline.analysis", "measurements": "pipeline.analysis"}


def __getattr__(name: str) -> ModuleType:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"xlmimo.{_MODULES[name]}.{name}")
