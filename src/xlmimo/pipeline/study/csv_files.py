"""Moved to xlmimo.study.csv_files."""

from xlmimo.study.csv_files import as_text, csv_text

__all__ = ["as_text", "csv_text"]
