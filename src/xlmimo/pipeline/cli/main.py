"""The `xlmimo` command. Modules are imported where they are needed, so that help and refusals are quick."""

import argparse
import importlib.metadata
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import hydra.version
from hydra.core.utils import setup_globals
from hydra.types import RunMode

from xlmimo.checks import InputError
from xlmimo.config.composer import Composer
from xlmimo.config.overrides import for_hydra
from xlmimo.pipeline.cli.entry import run_hydra
from xlmimo.study import processes
from xlmimo.study.errors import describe, note

_USAGE = """\
xlmimo experiment=NAME [SETTING=VALUE ...]       run one experiment
       xlmimo -m experiment=NAME SETTING=A,B [...]      sweep settings
       xlmimo reproduce [SETTING=VALUE ...]             reproduce the paper and write outputs/report.html
       xlmimo ui [--port PORT]                          browse the runs in MLflow"""

_COMMON = """\
common settings:
  precision=smoke|standard|publication   drops=N   seed=N   parallel.n_jobs=N   hydra.run.dir=FOLDER
  xlmimo experiment=NAME --cfg job shows all that an experiment takes, with their values"""

_INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see xlmimo --help")


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits with 1 after a failure, 2 after a refused setting, and 128 + the signal after an interruption."""
    processes.raise_on_signals()
    processes.collect_less_often()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that it cannot spell must not fail a finished run
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.formatwarning = _warning_line
    os.environ["MPLBACKEND"] = "agg"  # a notebook hands down its own, which may not be installed here
    hydra.version.setbase("1.3")
    setup_globals()  # such as ${now:...}
    try:
        _dispatch(arguments)
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, KeyboardInterrupt) or processes.received_signal():
            note("interrupted; finished drops are kept, and the same command continues from them")
            sys.exit(128 + (processes.received_signal() or signal.SIGINT))
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        note(describe(error))
        sys.exit(2 if isinstance(error, InputError) else 1)


def _dispatch(arguments: Sequence[str] | None) -> None:
    parser = _parser()
    asked = parser.parse_intermixed_args(arguments)
    overrides = [for_hydra(text) for text in asked.overrides]
    command = overrides.pop(0) if overrides[:1] in (["reproduce"], ["ui"]) else None
    if sum(map(bool, (command, asked.multirun, asked.cfg, asked.info))) > 1:
        parser.error("give one of reproduce, ui, -m, --cfg and --info")
    if (asked.resolve or asked.package) and not asked.cfg:
        parser.error("--resolve and --package apply to --cfg only")
    if asked.port is not None and command != "ui":
        parser.error("--port applies to xlmimo ui only")
    if asked.shell_completion:
        return _complete(parser, overrides)
    composer = Composer(asked.config_dir, asked.config_path, asked.config_name)
    sys.path.append(str(Path.cwd()))  # last, so that it shadows no installed package
    if flags := _flags_for_hydra(asked):
        return run_hydra(composer, [*overrides, *flags])
    if asked.help or not (command or overrides or asked.config_path or asked.config_name):
        return print(_help(parser, composer))
    if command == "ui":
        if overrides:
            parser.error(f"{overrides[0]}: ui takes no settings")
        from xlmimo.pipeline.cli.ui import serve

        return serve(5000 if asked.port is None else asked.port)
    processes.limit_threads()
    processes.announce_compiling()
    from xlmimo.pipeline.cli import commands

    if asked.cfg:
        commands.show(composer, overrides)
    elif command == "reproduce":
        commands.reproduce(composer, overrides)
    elif asked.multirun or composer.outline(overrides).hydra.mode == RunMode.MULTIRUN:
        from xlmimo.pipeline.cli.sweep import sweep

        sweep(composer, overrides)
    else:
        commands.run_one(composer, overrides)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser("xlmimo", _USAGE, add_help=False, allow_abbrev=False)
    option = parser.add_argument
    option("overrides", nargs="*", help=argparse.SUPPRESS)
    option("-h", "--help", action="store_true", help="show this help")
    option("-m", "--multirun", action="store_true", help="run every combination of the values")
    option("-cd", "--config-dir", metavar="DIR", help="a folder with studies of your own")
    option("-cp", "--config-path", metavar="DIR", help="a folder with a config.yaml, such as a run's")
    option("-cn", "--config-name", metavar="NAME", help="start from NAME.yaml in either folder")
    option("-c", "--cfg", choices=["job", "hydra", "all"], help="show the settings, and run nothing")
    option("-p", "--package", metavar="KEY", help="with --cfg, show this part only")
    option("--resolve", action="store_true", help="with --cfg, fill in every ${...}")
    option("-i", "--info", nargs="?", const="all", choices=_INFO, help="show where settings come from")
    option("-sc", "--shell-completion", action="store_true", help='as in eval "$(xlmimo -sc install=bash)"')
    option("--hydra-help", action="store_true", help="show Hydra's own help")
    option("--port", type=int, help="of the MLflow UI (5000)")
    option("--version", action="version", version=importlib.metadata.version("xlmimo"))
    return parser


def _flags_for_hydra(asked: argparse.Namespace) -> list[str]:
    """What Hydra shows by itself. A plain --cfg job is ours, which checks the settings too."""
    if asked.cfg == "job" and not asked.package:
        return []
    given = {name: getattr(asked, name) for name in ("cfg", "package", "resolve", "info", "hydra_help")}
    flags = {f"--{name}".replace("_", "-"): value for name, value in given.items() if value}
    return [flag if value is True else f"{flag}={value}" for flag, value in flags.items()]


def _complete(parser: argparse.ArgumentParser, request: list[str]) -> None:
    """Hydra completes the line that the shell gives it, but reads neither its folders nor our commands."""
    line = os.environ.get("COMP_LINE", "xlmimo")
    os.environ["COMP_LINE"] = line.replace(" reproduce ", " ")
    with suppress(InputError):  # the line is half typed
        typed = parser.parse_intermixed_args(line.split()[1:])
        run_hydra(Composer(typed.config_dir, typed.config_path, typed.config_name), ["-sc", *request])


def _help(parser: argparse.ArgumentParser, composer: Composer) -> str:
    lines = [
        f"  {name:<22}{composer.describe(name, 'title') or ''}" for name in composer.options("experiment")
    ]
    return "\n".join([parser.format_help(), "experiments:", *lines, "", _COMMON])


def _warning_line(message: Warning | str, *_: Any, **__: Any) -> str:
    return f"xlmimo: warning: {message}\n"
