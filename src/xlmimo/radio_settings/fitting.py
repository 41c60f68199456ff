"""Fits the settings to the network. Defaults adapt to it; the user's choices must fit it."""

import itertools
from collections.abc import Collection, Hashable
from dataclasses import asdict, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from xlmimo.channel.files import Site, holds_positions, load_setups
from xlmimo.channel.impairments import Impairments
from xlmimo.channel.network import Network
from xlmimo.channel.scenario import Scenario
from xlmimo.checks import InputError
from xlmimo.radio_settings.deployments import BUNDLED, TARGET, XL_MIMO, OwnDeployment
from xlmimo.radio_settings.networks import USUAL_USERS, RadioSettings
from xlmimo.radio_settings.values import points
from xlmimo.uplink.closed_forms import is_correlated

_USER_AREA = ("channel.area_width_m", "channel.area_depth_m", "channel.stand_off_m")
_SUBARRAY_LINE = ("array.num_subarrays", "array.subarray_spacing_m")


def fit_to_network(values: dict[str, Any], chosen: Collection[str], max_bytes: int) -> RadioSettings:
    """The settings with network.path loaded. chosen: the names that the user set."""
    values, spread = dict(values), "channel.angular_spread_deg"
    if spread in chosen and points(values.get("correlation")) == ("uncorrelated",):
        raise InputError(
            f"{spread}={values[spread]}: has no effect with correlation=uncorrelated; leave it out"
        )
    if values.get("network.path") is None:
        _fit_to_deployment(values, chosen)
        return RadioSettings(values)

    path = values["network.path"]
    if (target := values.pop(TARGET, XL_MIMO)) != XL_MIMO:
        raise InputError(f"{TARGET}={target}: has no effect with network.path={path}; leave deployment out")
    sites = _load(values, chosen, max_bytes)
    setups = next(iter(sites.values()))
    network = setups[0].network
    if len(setups) > 1 and "split" not in values:  # a study with splits shares out the set-ups itself
        _fit_count(values, chosen, "drops", len(setups), f"the set-ups in {path}")
    if "num_users" in values and "num_users" not in chosen and len(points(values["num_users"])) == 1:
        values["num_users"] = _shaped_like(values["num_users"], network.num_users)
    _fit_count(values, chosen, "num_users", network.num_users, f"the UEs in {path}")
    _fit_count(values, chosen, "subarrays_per_user", network.num_subarrays, f"the subarrays in {path}")
    if (impairments := _impairments(values, chosen, network.impairments)) != network.impairments:
        sites = {
            scenario: tuple(
                replace(site, network=replace(site.network, impairments=impairments)) for site in setups
            )
            for scenario, setups in sites.items()
        }
    return RadioSettings(values, sites)


def _fit_to_deployment(values: dict[str, Any], chosen: Collection[str]) -> None:
    for name in values:
        if name.startswith("network.") and values[name] is not None:
            raise InputError(f"{name}={values[name]}: applies to a file only, so also give network.path")
    if values.get(TARGET, XL_MIMO) not in BUNDLED:
        _fit_to_own_deployment(values, chosen)
    elif options := [name for name in values if name.startswith("deployment.") and name != TARGET]:
        raise InputError(f"{options[0]}: {values[TARGET]} takes its numbers from array.* and channel.*")
    elif "correlation" in values and not hasattr(BUNDLED[values.get(TARGET, XL_MIMO)], "correlated"):
        if "correlation" in chosen and points(values["correlation"]) != ("uncorrelated",):
            raise InputError(f"correlation: {values[TARGET]} has uncorrelated antennas only; leave it out")
        values["correlation"] = _shaped_like(values["correlation"], "uncorrelated")
    subarrays = min(points(values.get("array.num_subarrays", Scenario.num_subarrays)))
    _fit_count(values, chosen, "subarrays_per_user", subarrays, "array.num_subarrays")


def _fit_to_own_deployment(values: dict[str, Any], chosen: Collection[str]) -> None:
    """One trial drop shows the function's faults before any work, and the sizes that it draws."""
    axes = [name for name in values if name.startswith("impairments.")]
    if "split" in values:  # elsewhere a list among the options is one value
        axes += [name for name in values if name.startswith("deployment.") and name in chosen]
    settings = RadioSettings(values | {name: points(values[name])[0] for name in axes})
    deployment = settings.deployment(
        *(points(values.get(name))[0] for name in ("array.antennas", "correlation"))
    )
    assert isinstance(deployment, OwnDeployment)
    passed = deployment.options.keys() - settings.section("deployment")
    for name, keyword in (("array.antennas", "antennas"), ("correlation", "correlated")):
        if keyword not in passed and name in values and (name in chosen or name == "array.antennas"):
            raise InputError(
                f"{name}={values[name]}: {values[TARGET]} needs an argument {keyword} to follow it"
            )
    users = min(points(values.get("num_users", USUAL_USERS)))
    network = settings.impaired(deployment.draw(users, values["seed"]))
    values["array.num_subarrays"] = network.num_subarrays
    values.setdefault("array.antennas", network.num_antennas)
    if "correlated" not in passed and "correlation" in values:
        values["correlation"] = _shaped_like(values["correlation"], _correlation(network))


def _load(
    values: dict[str, Any], chosen: Collection[str], max_bytes: int
) -> dict[Scenario, tuple[Site, ...]]:
    """The file's set-ups for each scenario on the axes. Leaves in `values` only what still applies."""
    options = {
        name: value for name, value in RadioSettings(values).section("network").items() if value is not None
    }
    path = options["path"]
    if axis := next((name for name, value in options.items() if isinstance(value, tuple)), None):
        raise InputError(f"network.{axis}: takes one value, as it says how to read the file")
    holds_channels = not holds_positions(path, variable=options.get("variable"), axes=options.get("axes"))
    files = [Path(options[name]).expanduser() for name in ("path", "subarrays_path") if name in options]
    stamps = tuple((file.resolve(), file.stat().st_mtime_ns) for file in files if file.is_file())
    model = list(filter(_is_of_model, values))
    fixed = (
        model if holds_channels else [*_USER_AREA, *(_SUBARRAY_LINE if "subarrays_path" in options else ())]
    )
    fixed += [f"channel.{name}" for name in ("power_dbm", "noise_dbm") if name in options]
    before = {name: values.pop(name) for name in dict.fromkeys(fixed) if name in values}
    if holds_channels:
        loaded = [_read(stamps, **options, max_bytes=max_bytes)]
    else:
        options |= {"seed": values["seed"], "max_bytes": max_bytes}
        loaded = [_read(stamps, **options, scenario=scenario) for scenario in _scenarios(values)]
    network = loaded[0][0].network
    found = {
        "array.antennas": network.num_antennas,
        "correlation": _correlation(network),
        "array.num_subarrays": network.num_subarrays,
    }
    values |= {name: _shaped_like(before[name], found[name]) for name in found if name in before}
    for name, value in before.items():
        if name in chosen and value != values.get(name):  # a run's own config.yaml repeats what was found
            twin = name.replace("channel.", "network.")
            cure = f"use {twin}" if twin != name and twin in values else "leave it out"
            cure += ", or for a matrix of gains use network.antennas" * (name == "array.antennas")
            raise InputError(f"{name}={value}: has no effect with network.path={path}; {cure}")
    return dict(zip(_scenarios(values), loaded, strict=True))


@lru_cache(maxsize=8)
def _read(stamps: Hashable, **options: Any) -> tuple[Site, ...]:
    """The jobs of a sweep share one copy, until the stamps show that a file has changed."""
    return load_setups(**options)


def _impairments(values: dict[str, Any], chosen: Collection[str], stored: Impairments) -> Impairments:
    """A file's own impairments count, but for those that the user sets."""
    if stored and "impairments" not in chosen:
        for field, value in asdict(stored).items():
            if (name := f"impairments.{field}") not in values and value:
                raise InputError(
                    f"{values['network.path']} holds {stored}, which this experiment does not model: "
                    "use one that takes impairments=NAME, such as plan or compare"
                )
            if name in values and name not in chosen:
                values[name] = value
    return RadioSettings(
        {name: points(value)[0] for name, value in values.items() if name.startswith("impairments.")}
    ).impairments


def _scenarios(values: dict[str, Any]) -> list[Scenario]:
    names = [name for name in values if _is_of_model(name)]
    grid = itertools.product(*(points(values[name]) for name in names))
    return [RadioSettings(values | dict(zip(names, point, strict=True))).scenario() for point in grid]


def _is_of_model(name: str) -> bool:
    return name.startswith(("array.", "channel.")) or name == "correlation"


def _correlation(network: Network) -> str:
    return "correlated" if is_correlated(network) else "uncorrelated"


def _shaped_like(setting: Any, value: Any) -> Any:
    return (value,) if isinstance(setting, tuple) else value


def _fit_count(values: dict[str, Any], chosen: Collection[str], name: str, size: int, source: str) -> None:
    if name not in values or (largest := max(points(values[name]))) <= size:
        return
    if name in chosen:
        raise InputError(f"{name}={largest}: must be a whole number from 1 to {size} ({source})")
    clipped = tuple(dict.fromkeys(min(point, size) for point in points(values[name])))
    values[name] = clipped if isinstance(values[name], tuple) else size
