"""Composes a run's configuration with Hydra, and refuses what the experiment does not declare."""

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

# Hydra's public way to a loader is one per process, which a user's own Hydra app has taken.
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.override_parser.types import Override
from hydra.core.plugins import Plugins
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from xlmimo.checks import InputError
from xlmimo.config.overrides import OPEN, flatten, parse, refusing, unknown
from xlmimo.config.yaml_source import UserConfigSource, UserSearchPath

PRECISIONS = ("smoke", "standard", "publication")
_OURS = "config"
_HINTS = {
    "experiment": "; for a study of your own, give --config-dir the folder that holds experiment/",
    "deployment": "; for one of your own, give --config-dir the folder that holds deployment/",
    "hydra/launcher": "; submitit needs the cluster extra (docs/clusters.md)",
    "hydra/sweeper": "; optuna needs the optuna extra (docs/running.md)",
}


@dataclass(frozen=True)
class Request:
    """A composed configuration, by dotted name, before its values are checked."""

    experiment: str
    overrides: tuple[str, ...]
    values: dict[str, Any]
    defaults: dict[str, Any]  # as the experiment declares them
    chosen: frozenset[str]  # the settings and groups that the user set; not what a group's option brings


class Composer:
    """Hydra over the user's folders and the package's conf/. The arguments are Hydra's flags."""

    def __init__(
        self, config_dir: str | None = None, config_path: str | None = None, config_name: str | None = None
    ) -> None:
        flags = {"--config-path": config_path, "--config-dir": config_dir}
        folders = [_folder(flag, value) for flag, value in flags.items() if value is not None]
        self.primary = _OURS
        if config_path or config_name:
            self.primary = f"{(config_name or _OURS).removesuffix('.yaml')}.yaml"
        elif folders and (folders[0] / "config.yaml").exists():
            raise InputError(
                f"--config-dir {config_dir}: its config.yaml would replace that of xlmimo; "
                "put your settings in experiment/NAME.yaml, or give --config-path if that is meant"
            )
        # Last, so that they shadow no installed package.
        sys.path += [folder for folder in map(str, folders) if folder not in sys.path]
        UserSearchPath.folders = folders
        Plugins.instance().register(UserSearchPath)
        Plugins.instance().register(UserConfigSource)
        OmegaConf.register_new_resolver("by_precision", _by_precision, replace=True)
        self.loader = ConfigLoaderImpl(create_config_search_path("pkg://xlmimo.conf"))
        if not any(source.is_config(self.primary) for source in self.loader.get_sources()):
            raise InputError(
                f"--config-name {config_name}: give --config-path the folder with {self.primary}"
            )
        self._composed: dict[tuple[str, ...], DictConfig] = {}
        self._resolved: dict[int, dict[str, Any]] = {}  # by the id of a composed configuration

    def options(self, group: str) -> list[str]:
        """The names in a config group; none if it is no group."""
        return self.loader.repository.get_group_options(group)  # the loader would copy all sources first

    def written(self, file: str, key: str) -> Any:
        """A key as a file such as experiment/min_se gives it, not counting what the file builds on."""
        source = next(source for source in self.loader.get_sources() if source.is_config(file))
        return OmegaConf.select(source.load_config(file).config, key)

    def describe(self, experiment: str, key: str) -> Any:
        """`study.<key>` as the experiment's own file gives it, or None."""
        return self.written(f"experiment/{experiment}", f"study.{key}")

    def reproduced(self) -> list[str]:
        """The experiments whose own file gives study.reproduce, in the order of that number."""
        places = {name: self.describe(name, "reproduce") for name in self.options("experiment")}
        for name, place in places.items():
            if type(place) not in (int, float, type(None)):
                raise InputError(f"{name}: study.reproduce={place}: must be its place in the order, or null")
        return sorted((name for name in places if places[name] is not None), key=places.__getitem__)

    def compose(self, overrides: Sequence[str], primary: str | None = None) -> DictConfig:
        """Hydra's composition. It takes a tenth of a second, so it is kept: change only a copy."""
        name, *_ = key = (primary or self.primary, *overrides)
        if key not in self._composed:
            with refusing():
                self._composed[key] = self.loader.load_configuration(name, list(overrides), RunMode.RUN)
        return self._composed[key]

    def outline(self, overrides: Sequence[str]) -> DictConfig:
        """The configuration with only Hydra's own settings and the experiment (of several, the first)."""
        kept = []
        for name, override in parse(overrides, self.loader).items():
            if name == "experiment" and override.is_discrete_sweep():
                known = [each for each in override.sweep_string_iterator() if each in self.options(name)]
                kept += [f"experiment={each}" for each in known[:1]]
            elif name == "experiment" or override.is_hydra_override():
                self._check_option(override)
                kept.append(str(override.input_line))
        return self.compose(kept)

    def takes(self, overrides: Sequence[str]) -> set[str]:
        """The names of the settings and groups that can follow these overrides."""
        _, defaults, groups = self._declared(overrides)
        return {*defaults, *groups}

    def request(self, overrides: Sequence[str], values: Mapping[str, Any] | None = None) -> Request:
        """What one job's command line asks for. values: further settings and groups, as Python has them."""
        direct = {name: _at_home(name, _as_in_yaml(value)) for name, value in (values or {}).items()}
        chosen_groups = [name for name in direct if self.options(name)]
        overrides = [*overrides, *(f"{group}={direct.pop(group)}" for group in chosen_groups)]
        given = parse(overrides)
        if sweeps := [override.input_line for override in given.values() if override.is_sweep_override()]:
            raise InputError(f"{sweeps[0]}: add -m to sweep these values, or put an axis in [brackets]")
        experiment, defaults, groups = self._declared(overrides)
        given = {name: o for name, o in given.items() if name != "experiment" and not o.is_hydra_override()}
        typed = direct | flatten(
            {o.get_key_element().lstrip("+"): o.value() for o in given.values() if not o.is_delete()}
        )
        is_open = defaults.get(OPEN) == {}
        defaults |= {name: None for name in typed if is_open and name.startswith(f"{OPEN}.")}
        for name, value in typed.items():
            is_setting = name in defaults and not name.startswith("study.")
            if not (is_setting or name in groups or name.startswith("study.objective")):
                raise unknown(name, value, experiment, defaults)
        if added := [override.input_line for override in given.values() if override.is_add()]:
            raise _needless_plus(str(added[0]))
        config = self.compose(overrides)
        values = self._values(config) | direct
        if is_open:
            defaults |= {name: None for name in values if name.startswith(f"{OPEN}.")}
            del defaults[OPEN]
            values.pop(OPEN, None)
        for name in values.keys() - defaults.keys():
            if not name.startswith("study."):
                raise unknown(name, values[name], experiment, defaults)
        # After ~NAME a study of the user's may do without the setting. Ours read all of theirs.
        is_ours = str(defaults["study.module"]).startswith("xlmimo.")
        values |= {name: None for name in defaults if name not in values and is_ours}
        options = _options(config)
        chosen = {name for name in values if name in defaults and values[name] != defaults[name]}
        chosen |= {group for group in options if options[group] != groups.get(group)}
        values |= {f"study.groups.{group}": options[group] for group in options if group not in values}
        return Request(experiment, tuple(overrides), values, defaults, frozenset({*chosen, *typed}))

    def _declared(self, overrides: Sequence[str]) -> tuple[str, dict[str, Any], dict[str, str]]:
        """The experiment, its defaults with the groups' chosen options, and its groups' usual options."""
        outline = self.outline([text for text in overrides if not text.lstrip("+~").startswith("hydra")])
        experiment = outline.hydra.runtime.choices.get("experiment")
        if experiment is None:
            names = ", ".join(self.options("experiment"))
            raise InputError(f"choose an experiment: experiment= one of {names}")
        declaring = [f"experiment={self._declaring(experiment)}"]
        plain = self.compose(declaring, _OURS)
        usual, options = _options(plain), _options(outline)
        for group, override in parse(overrides).items():
            if group in usual and not override.is_delete():
                self._check_option(override)
                options[group] = str(override.value())
        changes = [
            f"{group}={options[group]}" for group in usual if options.get(group) not in (None, usual[group])
        ]
        # A group that is itself a setting, such as correlation, is an axis or not as the experiment has it.
        kinds = {name: value for name, value in self._values(plain).items() if name in usual}
        return experiment, self._values(self.compose(declaring + changes, _OURS)) | kinds, usual

    def _values(self, config: DictConfig) -> dict[str, Any]:
        if id(config) not in self._resolved:
            own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
            with refusing():
                tree = cast(dict[str, Any], OmegaConf.to_container(own, resolve=True))
            self._resolved[id(config)] = flatten(tree)
        return {name: _at_home(name, value) for name, value in self._resolved[id(config)].items()}

    def _declaring(self, experiment: str) -> str:
        """The file that names the module declares the settings; one that builds on it only changes values."""
        if self.describe(experiment, "module"):
            return experiment
        layers = self.loader.compute_defaults_list(_OURS, [f"experiment={experiment}"], RunMode.RUN)
        for layer in reversed(layers.defaults):
            group, _, name = str(layer.config_path).partition("/")
            if group == "experiment" and self.describe(name, "module"):
                return name
        raise InputError(
            f"experiment={experiment}: its YAML must give study.module, the module's import path"
        )

    def _check_option(self, override: Override) -> None:
        options = self.options(group := override.key_or_group)
        if options and str(override.input_line).startswith("+"):
            raise _needless_plus(str(override.input_line))
        if options and not override.is_delete() and override.value() not in options:
            hint = _HINTS.get(group, "")
            raise InputError(f"{override.input_line}: must be one of {', '.join(options)}{hint}")


def folder_setting(config: DictConfig, name: str) -> Path:
    """The folder that a setting such as hydra.run.dir names."""
    with refusing():
        value = OmegaConf.select(config, name)
    folder = Path(_at_home(name, str(value))).absolute()
    if value is None or folder.is_file():
        raise InputError(f"{name}={value}: must be a folder")
    return folder


def _needless_plus(text: str) -> InputError:
    return InputError(
        f"{text}: {text.lstrip('+').partition('=')[0]} is already a setting, so leave out the +"
    )


def _folder(flag: str, value: str) -> Path:
    folder = Path(_at_home("dir", value)).resolve()
    if not folder.is_dir():
        raise InputError(f"{flag} {value}: must be a folder, such as one that holds experiment/NAME.yaml")
    return folder


def _at_home(name: str, value: Any) -> Any:
    """A path with its ~ expanded. Other values, and the ~ of an unknown user, stay as they are."""
    if isinstance(value, list):
        return [_at_home(name, point) for point in value]
    is_path = isinstance(value, str) and (value.startswith("~/") or name.endswith(("path", "dir")))
    return os.path.expanduser(value) if is_path else value  # noqa: PTH111 (Path would also reword it)


def _as_in_yaml(value: Any) -> Any:
    if isinstance(value, list | tuple | range):
        return list(map(_as_in_yaml, value))
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value


def _options(config: DictConfig) -> dict[str, str]:
    choices = config.hydra.runtime.choices
    return {group: choices[group] for group in choices if not group.startswith(("hydra/", "experiment"))}


def _by_precision(smoke: Any, standard: Any, publication: Any, *, _root_: DictConfig) -> Any:
    return (smoke, standard, publication)[PRECISIONS.index(_root_.precision)]
