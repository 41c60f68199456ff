"""What a study says about its figures and tables, kept in the run's folder for the report."""

from collections.abc import Mapping
from typing import Any

_FILE = "captions.json"


def caption_file(captions: Mapping[str, str]) -> dict[str, Any]:
    """An entry for a study's `files`. Keys are figures' names, or the CSV files to show as tables."""
    return {_FILE: dict(captions)}
