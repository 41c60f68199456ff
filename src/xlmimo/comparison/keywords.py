"""From Python's keywords to the checked settings of `experiment=compare`."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from xlmimo.allocation.energy import EnergyModel
from xlmimo.allocation.objectives import METRICS
from xlmimo.channel.impairments import Impairments
from xlmimo.checks import InputError, check_text
from xlmimo.comparison.entries import NO_RULE, Method
from xlmimo.config.checking import check_request
from xlmimo.config.composer import Composer, Request
from xlmimo.config.lookup import find_function
from xlmimo.config.overrides import flatten
from xlmimo.radio_settings.deployments import TARGET
from xlmimo.radio_settings.functions import METRIC_SETTINGS, check_function, our_names
from xlmimo.study.settings import Settings

_METHOD_SETTINGS = ("strategy", "power_control", "combiner", *METRIC_SETTINGS)

_composer = cache(Composer)


def read_settings(keywords: Mapping[str, Any]) -> tuple[Settings, dict[str, Any]]:
    """The settings, and the options parallel.* and max_memory_gb. A function's place holds its label."""
    values = flatten(
        {name: _plain(name, keywords[name]) for name in keywords if name not in _METHOD_SETTINGS}
    )
    if values.get("options") == {}:
        del values["options"]
    kinds = {
        name: "metrics" if name in METRIC_SETTINGS else name for name in keywords if name in _METHOD_SETTINGS
    }
    labelled: dict[str, dict[str, Any]] = {kind: {} for kind in kinds.values()}
    values |= {name: _labels(name, keywords[name], labelled[kind]) for name, kind in kinds.items()}
    settings, options = check_request(_request(values), finds_functions=False)
    given: dict[str, dict[str, Method]] = {kind: {} for kind in labelled}
    for name, kind in kinds.items():
        for label in values[name] if isinstance(values[name], list) else [values[name]]:
            if isinstance(label, str):
                given[kind][label] = _method(name, label, labelled[kind][label], settings)
    return replace(settings, given=given), options


def call_text(keywords: Mapping[str, Any]) -> str:
    """The call as its author could have typed it, with each function's name."""
    plain = [f"{name}={_text(value)}" for name, value in keywords.items() if name.isidentifier()]
    dotted = {name: value for name, value in keywords.items() if not name.isidentifier()}
    return f"xlmimo.compare({', '.join(plain + [f'**{_text(dotted)}'] * bool(dotted))})"


def _plain(name: str, value: Any) -> Any:
    """A section that is given as the library's own object, or a network as its file."""
    if isinstance(value, Impairments | EnergyModel):
        return asdict(value)
    if name == "network" and not isinstance(value, Mapping | str | Path):
        raise InputError("network: give the file that save_network wrote, or deployment=FUNCTION")
    return {"path": value} if name == "network" and isinstance(value, str | Path) else value


def _request(values: dict[str, Any]) -> Request:
    if "parallel" in values or "parallel.address" in values:
        raise InputError(
            "parallel: from Python, give parallel={'n_jobs': N}; a Dask cluster needs the command"
        )
    if not callable(values.get("deployment")):
        return _composer().request(["experiment=compare"], values)
    # The function takes the place of the default deployment, and so of all its numbers.
    values[TARGET] = values.pop("deployment")
    request = _composer().request(["experiment=compare"], values)
    unused = {name for name in request.values if name.startswith(("array.", "channel."))}
    unused -= {"array.antennas"} & request.chosen
    for name in unused & request.chosen:
        raise InputError(f"{name}: has no effect on a deployment that is given as a function; leave it out")
    return replace(
        request, values={name: value for name, value in request.values.items() if name not in unused}
    )


def _labels(setting: str, value: Any, known: dict[str, Any]) -> Any:
    """One label or a list of them, for one method or a list or dictionary. Adds the methods to `known`."""
    if isinstance(value, Mapping) and "_target_" not in value:
        for label, method in value.items():
            if known.setdefault(check_text(f"a key of {setting}", label), method) not in (method, label):
                raise InputError(f"{setting}: {label} already names something else")
            known[label] = method
        return list(value) if len(value) != 1 else next(iter(value))
    if not isinstance(value, list | tuple):
        return _label(value, known)
    known |= {name: known.get(name, name) for name in value if isinstance(name, str)}  # before any numbering
    return [_label(each, known) for each in value] if value or setting != "metrics" else None


def _label(method: Any, known: dict[str, Any]) -> Any:
    if isinstance(method, str):
        known.setdefault(method, method)
    if not callable(method) and not isinstance(method, Mapping):
        return method
    label = name = _text(method).strip("<>")
    while known.setdefault(label, method) is not method:
        label = f"{name} {sum(other.startswith(name) for other in known) + 1}"
    return label


def _method(setting: str, label: str, value: Any, settings: Settings) -> Method:
    """Our name, or something to call."""
    is_itself = isinstance(value, str) and value == label
    if setting in METRIC_SETTINGS and not is_itself and (label in METRICS or value in tuple(METRICS)):
        raise InputError(f"{label}: our metrics keep their own names, and yours need others")
    if setting == "power_control" and (value is None or isinstance(value, bool) or value == NO_RULE):
        return "max_min" if value is True else NO_RULE
    if setting == "power_control" and label == NO_RULE:
        raise InputError(f"power_control: {NO_RULE} stands for no rule, so give yours another name")
    if callable(value):
        check_function(setting, value)
        function: Callable[..., Any] = value
        return function
    if not isinstance(value, str | Mapping):
        raise InputError(f"{setting}: {label} must be a name or a function, not {value!r}")
    if isinstance(value, str) and value in our_names(settings, is_bundled=True)[setting]:
        return value
    return find_function(setting, value, settings).load()


def _text(value: Any) -> str:
    if isinstance(value, Mapping) and "_target_" in value:
        return _with_options(str(value["_target_"]), {k: v for k, v in value.items() if k != "_target_"})
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_text(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, partial):
        return _with_options(_text(value.func), value.keywords)
    if callable(value):
        return value.__name__ if inspect.isroutine(value) else type(value).__name__
    return repr(value)


def _with_options(name: str, options: Mapping[str, Any]) -> str:
    shown = [f"{key}={value}" for key, value in options.items() if isinstance(value, str | int | float)]
    return f"{name}({', '.join(shown)})" if shown else name
