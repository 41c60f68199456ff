"""The `xlmimo` command."""

import argparse
import sys
from pathlib import Path

from hydra.core.hydra_config import HydraConfig

from xlmimo.checks import InputError
from xlmimo.pipeline.config import Composer
from xlmimo.pipeline.job import prepare
from xlmimo.pipeline.task import StudyError


def main() -> None:
    """Run what the command line asks for."""
    parser = argparse.ArgumentParser(prog="xlmimo")
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("-cd", "--config-dir")
    arguments = parser.parse_intermixed_args()
    try:
        composer = Composer(arguments.config_dir)
        job = prepare(composer.request(arguments.overrides))
        from xlmimo.pipeline.runner import run

        composer.hydra.run(
            "config", lambda _: run(job, Path(HydraConfig.get().runtime.output_dir)), arguments.overrides
        )
    except (InputError, StudyError, OSError) as error:
        sys.exit(f"xlmimo: {error}")
