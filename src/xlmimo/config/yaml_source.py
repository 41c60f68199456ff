"""Puts a user's folders on Hydra's search path, and reads their YAML files however the editor saved them."""

import re
from pathlib import Path
from typing import Any, ClassVar

import yaml
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra.core.config_search_path import ConfigSearchPath
from hydra.plugins.config_source import ConfigResult
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from xlmimo.checks import InputError
from xlmimo.disk import marked_encoding

_NOT_DECIMAL = re.compile(r"[-+]?(0[0-7_]+|[1-9][0-9_]*(:[0-5]?[0-9])+(\.[0-9_]*)?)")  # base 8 or 60
# Their files describe functions, of which a run may list several.
_NOT_GROUPS = ("strategy", "combiner", "power_control", "objective", "rank_by", "metrics")


class UserSearchPath(SearchPathPlugin):
    """The user's folders come before our conf/."""

    folders: ClassVar[list[Path]] = []  # Hydra creates its plugins without arguments

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for folder in self.folders:
            search_path.prepend("command-line", f"user://{folder}", anchor="main")


class UserConfigSource(FileConfigSource):
    """Hydra's own reader takes UTF-8 only, and after a byte-order mark it misses `# @package`."""

    @staticmethod
    def scheme() -> str:
        return "user"

    def is_group(self, config_path: str) -> bool:
        return config_path not in _NOT_GROUPS and super().is_group(config_path)

    def is_config(self, config_path: str) -> bool:
        """The name `config` is always ours, so that a user's `config.yaml` can build on it."""
        return config_path != "config" and super().is_config(config_path)

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        text = _decode(path)
        try:
            config = OmegaConf.create(text if isinstance(yaml.safe_load(text), dict) else "[]")
            header = self._get_header_dict(text)
        except (yaml.YAMLError, OmegaConfBaseException, ValueError) as error:
            raise InputError(f"{path} is not valid YAML: {_cause(error)}") from None
        if not isinstance(config, DictConfig):
            raise InputError(f"{path} holds no settings: expected lines such as 'drops: 100'")
        _check_numbers(path, text)
        if config_path.startswith("experiment/"):
            header["package"] = header["package"] or "_global_"
        elif config_path.endswith(".yaml") and "defaults" not in config:  # the file of --config-name
            config.defaults = _implied_defaults(config)
        return ConfigResult(self.provider, self.full_path(), config, header)


def _implied_defaults(config: DictConfig) -> list[Any]:
    """A plain file, such as a run's config.yaml, builds on ours with the experiment and options it names."""
    groups = {"experiment": config.pop("experiment", None)}
    groups |= OmegaConf.select(config, "study.groups", default={})
    return ["config", "_self_", *({f"override {group}": option} for group, option in groups.items())]


def _decode(path: Path) -> str:
    data = path.read_bytes()
    encoding = marked_encoding(data) or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: the text is not {encoding.removesuffix('-sig').upper()} "
            "(Windows-1252, perhaps): save the file as UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{path} looks like UTF-16 without a byte-order mark: save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _check_numbers(path: Path, text: str) -> None:
    for token in yaml.scan(text):
        if isinstance(token, yaml.ScalarToken) and token.plain and _NOT_DECIMAL.fullmatch(token.value):
            line, meaning = token.start_mark.line + 1, yaml.safe_load(token.value)
            raise InputError(
                f"{path}, line {line}: {token.value} means {meaning} in YAML: "
                "write a number without leading zeros or colons, and put text in quotes"
            )


def _cause(error: Exception) -> str:
    if isinstance(error, yaml.MarkedYAMLError) and error.problem_mark:
        return f"line {error.problem_mark.line + 1}: {error.problem}"
    return " ".join(str(error).split())
