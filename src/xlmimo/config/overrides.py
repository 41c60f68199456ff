"""The command line's NAME=VALUE items: reading them, and saying why one is refused."""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException

from xlmimo.checks import InputError

OPEN = "options"  # an experiment that declares `options: {}` takes any options.NAME
# In a bare value, Hydra has no ~, and it halves the two backslashes of Windows' \\server\share.
_NEEDS_QUOTES = re.compile(r"(?<=[=,\[])(~|\\\\(?!\\))[^,\]]*")
_HYDRA_MAPPINGS = (
    "hydra.callbacks",
    "hydra.job.env_set",
    "hydra.launcher.additional_parameters",
    "hydra.sweeper.params",
)


def parse(overrides: Sequence[str], loader: ConfigLoader | None = None) -> dict[str, Override]:
    """By name. A name may be given once, or its first value would be ignored. glob() needs the loader."""
    parsed: dict[str, Override] = {}
    for text in overrides:
        try:
            override = OverridesParser.create(loader).parse_overrides([text])[0]
        except HydraException:
            if text.startswith("'"):
                raise InputError(f'cannot read {text}: under cmd.exe, use "double quotes"') from None
            raise InputError(
                f"cannot read {text}: expected NAME=VALUE; a value with brackets, commas, = or letters "
                "outside ASCII needs inner quotes, as in \"network.path='site (1).npz'\""
            ) from None
        name = override.key_or_group
        if name in parsed:
            raise InputError(f"{parsed[name].input_line} and {text}: give {name} once")
        if name == "hydra.searchpath":
            raise InputError(f"{text}: use --config-dir instead")
        if name.startswith("hydra.") and text.startswith("+") and not name.startswith(_HYDRA_MAPPINGS):
            raise InputError(f"{text}: + can only add to {', '.join(_HYDRA_MAPPINGS)}")
        parsed[name] = override
    return parsed


def for_hydra(text: str) -> str:
    """An override as the user meant it, whichever shell it came through."""
    if len(text) > 2 and text[0] == text[-1] == "'":  # cmd.exe leaves single quotes in place
        text = text[1:-1]
    text = re.sub(rf"^\+?(?={OPEN}[.=])", "++", text)  # Hydra wants a + before a new name
    if re.search("['\"]", text):
        return text
    return _NEEDS_QUOTES.sub(lambda path: QuotedString(path[0], Quote.single).with_quotes(), text)


def flatten(tree: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Nested dictionaries as one, with dotted names."""
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        nested = isinstance(value, dict) and value
        flat |= flatten(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


def unknown(name: str, value: Any, experiment: str, declared: Collection[str]) -> InputError:
    """The refusal of a setting that the experiment does not declare."""
    names = [known for known in declared if not known.startswith("study.")]
    close = [known for known in names if known.endswith(f".{name}")]
    close += difflib.get_close_matches(name, names, n=1, cutoff=0.8)
    section = [known for known in names if known.startswith(f"{name.split('.')[0]}.")]
    listed = section or dict.fromkeys(known.split(".")[0] + ".*" * ("." in known) for known in names)
    hint = f" (did you mean {close[0]}?)" if close else ""
    return InputError(
        f"{name}={value}: {experiment} does not use this setting{hint}; it takes {', '.join(listed)}"
    )


@contextmanager
def refusing() -> Iterator[None]:
    """Turns the errors of Hydra and OmegaConf into refusals of one line."""
    try:
        yield
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key}: {str(error).splitlines()[0]}") from None
    except (HydraException, ValueError) as error:
        cause = error.__cause__ if isinstance(error.__cause__, InputError) or not str(error) else error
        raise InputError(" ".join(str(cause).split("Config search path")[0].split())) from None
