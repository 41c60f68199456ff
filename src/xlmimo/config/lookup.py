"""Finds the functions that settings name: as module.function, or by a YAML file with their options."""

import difflib
import inspect
import sys
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from xlmimo.checks import InputError
from xlmimo.config.yaml_source import UserConfigSource
from xlmimo.radio_settings import functions as radio
from xlmimo.radio_settings.values import points
from xlmimo.study.functions import Function
from xlmimo.study.installed import is_installed

_WHERE = "in the current folder or in --config-dir"


def find_functions(
    values: Mapping[str, Any], own: Collection[str] = (), is_bundled: bool = False
) -> dict[str, Function]:
    """Those that are not ours by name, each imported once to show its faults before any work.

    own: names that the study resolves itself.
    """
    meanings: dict[str, Function | None] = {}
    for setting, ours in radio.our_names(values, is_bundled).items():
        for text in points(values[setting]):
            if isinstance(text, str):
                function = None if text in (*ours, *own) else find_function(setting, text, values)
                if meanings.setdefault(text, function) != function:
                    raise InputError(f"{setting}={text}: another setting has a file of this name: rename one")
    return {text: function for text, function in meanings.items() if function}


def find_function(setting: str, value: str | Mapping[str, Any], values: Mapping[str, Any]) -> Function:
    """For module.function, the name of a YAML file, or a dictionary of what such a file would hold."""
    try:
        if isinstance(value, str):
            function = _find(setting, value, values)
        else:
            function = _targeted(setting, dict(value), "it", values)
        _check(setting, function)
    except InputError as error:
        raise InputError(f"{setting}={value}: {error}") from None
    return function


def _find(setting: str, text: str, values: Mapping[str, Any]) -> Function:
    ours = radio.our_names(values, is_bundled=True)[setting]
    folders = [Path(folder).absolute() for folder in (*sys.path, ".") if not is_installed(folder)]
    name = f"{text.removesuffix('.yaml')}.yaml"
    files = [Path(folder, section, name) for folder in folders for section in (setting, "")]
    if (file := next(filter(Path.is_file, files), None)) is None:
        if not _is_import_path(text):
            hint = "".join(
                f" (did you mean {close}?)" for close in difflib.get_close_matches(text, ours, 1, 0.8)
            )
            raise InputError(
                f"must be one of {', '.join(ours)}{hint}; or module.function, or NAME for a file "
                f"{setting}/NAME.yaml, {_WHERE}"
            )
        return Function(text, {})
    return _targeted(setting, _read(file), str(file), values)


def _targeted(setting: str, options: dict[str, Any], source: str, values: Mapping[str, Any]) -> Function:
    ours = radio.our_names(values, is_bundled=True)[setting]
    target = options.pop("_target_", None)
    if not isinstance(target, str) or not (target in ours or _is_import_path(target)):
        raise InputError(f"{source} must give _target_: module.function, or one of {', '.join(ours)}")
    return Function(radio.our_target(setting, target, values) if target in ours else target, options)


def _read(file: Path) -> Any:
    config = UserConfigSource("user", f"user://{file.parent}").load_config(file.stem).config
    try:
        return OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except OmegaConfBaseException as error:
        raise InputError(f"{file}: {str(error).splitlines()[0]}") from None


def _is_import_path(text: str) -> bool:
    *module, name = text.split(".")
    return bool(module) and name not in ("py", "yaml") and all(map(str.isidentifier, (*module, name)))


def _check(setting: str, function: Function) -> None:
    try:
        loaded = function.load()
    except ModuleNotFoundError as error:
        raise InputError(f"cannot import {error.name}: it must be installed, or be {_WHERE}") from None
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}") from None
    signature = inspect.signature(loaded.func if function.options else loaded)  # type: ignore[attr-defined]
    try:
        signature.bind_partial(**function.options)
    except TypeError as error:
        raise InputError(
            f"{function.target.rpartition('.')[2]}({', '.join(signature.parameters)}) {error}"
        ) from None
    radio.check_function(setting, loaded)
