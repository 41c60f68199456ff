"""Hydra's own entry point, which runs single jobs and shows settings."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import hydra
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.utils import env_override
from omegaconf import DictConfig

from xlmimo.config.composer import Composer
from xlmimo.config.overrides import refusing


def run_hydra(
    composer: Composer, arguments: Sequence[str], task: Callable[[DictConfig], object] = lambda _: None
) -> None:
    """Hydra reads sys.argv. With HYDRA_FULL_ERROR it leaves errors to us, and so the exit status."""
    original, sys.argv = sys.argv, ["xlmimo", *arguments]
    try:
        with refusing(), env_override({"HYDRA_FULL_ERROR": "1"}):
            hydra.main("pkg://xlmimo.conf", composer.primary, version_base="1.3")(task)()
    finally:
        sys.argv = original


def folder_override(name: str, folder: Path) -> str:
    """Holds Hydra to the folder that was checked, whose ~ it would not expand."""
    return f"{name}={QuotedString(str(folder), Quote.single).with_quotes()}"
