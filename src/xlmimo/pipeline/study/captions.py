"""Moved to xlmimo.study.captions."""

from xlmimo.study.captions import caption_file

__all__ = ["caption_file"]
