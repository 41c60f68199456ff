"""The distribution of the SE per UE under every receiver and precoder, all on one allocation and fading."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from xlmimo.allocation.lookup import look_up, takes_baseline_pilots
from xlmimo.allocation.planning import solve
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.selection import select_subarrays
from xlmimo.channel.network import Network
from xlmimo.checks import InputError, check_choice, check_integer
from xlmimo.experiments.shared.hooks import deferred
from xlmimo.link.allocation import Allocation
from xlmimo.pipeline import Drop, Settings
from xlmimo.schemes import BOUNDS, WEIGHTS, Scheme, sample_together

SMALL_CELL = "small_cell"  # MMSE at the strongest serving subarray alone
KEYS = ("direction", "operation", "combiner", "weights")
NO_WEIGHTS = "none"

Label = tuple[str, str, str, str]  # the values of KEYS


def check(settings: Settings) -> None:
    """Refuse what is wrong or would have no effect."""
    directions = [check_choice("direction", each, BOUNDS) for each in settings["direction"]]
    look_up(settings.function(settings["strategy"]), {})
    for weights in settings["weights"]:
        check_choice("weights", weights, WEIGHTS)
    check_choice("bound", settings["bound"], BOUNDS["uplink"])
    if settings["pilot_length"] is not None:
        check_integer("pilot_length", settings["pilot_length"], high=settings["coherence_length"] - 1)
    if settings["strongest_subarrays"] is not None:
        count = (settings.site or settings.example_site()).network.num_subarrays
        check_integer("strongest_subarrays", settings["strongest_subarrays"], high=count)
    fused = "uplink" in directions and "distributed" in settings["operation"]
    for name, is_set, has_effect, needed in (
        ("weights", settings["weights"] != ("lsfd", "nopt_lsfd", "equal"), fused, "the distributed uplink"),
        ("bound", settings["bound"] == "instantaneous", "uplink" in directions, "the uplink"),
        (
            "subarray_power_w",
            settings["subarray_power_w"] != Scheme.subarray_power,
            "downlink" in directions,
            "the downlink",
        ),
    ):
        if is_set and not has_effect:
            raise InputError(f"{name}: has no effect without {needed}; leave it out")


def simulate(settings: Settings, drop: Drop) -> Iterator[dict[str, Any]]:
    """Every UE's SE under every scheme. A UE that nobody hears counts with 0."""
    network, schemes = settings.network(drop), _schemes(settings)
    allocation = _allocation(settings, network, drop)
    scoring = settings["coherence_length"], settings["realizations"], drop.seed
    results = dict(
        zip(schemes, sample_together(list(schemes.values()), network, allocation, *scoring), strict=True)
    )
    if (
        "uplink" in settings["direction"]
        and "distributed" in settings["operation"]
        and "mmse" in settings["combiner"]
    ):
        strongest = (network.gain * allocation.serving).argmax(axis=1)
        alone = replace(allocation, serving=np.eye(network.num_subarrays)[strongest])
        scheme = Scheme("centralized", bound=settings["bound"])
        results["uplink", SMALL_CELL, "mmse", NO_WEIGHTS] = scheme.sample(network, alone, *scoring)
    for label, (se, _) in results.items():
        for user, value in enumerate(se.tolist()):
            yield dict(zip(KEYS, label, strict=True)) | {"user": user, "metric": "se", "value": value}


def _schemes(settings: Settings) -> dict[Label, Scheme]:
    schemes = {}
    for direction, operation, name in itertools.product(*(settings[key] for key in KEYS[:3])):
        combiner = settings.function(name, "combiner")
        scheme = Scheme(operation, direction, combiner, held_out=False)  # as in the book
        if direction == "downlink":
            scheme = replace(scheme, subarray_power=settings["subarray_power_w"])
        if direction == "uplink" or settings["bound"] == "genie":
            scheme = replace(scheme, bound=settings["bound"])
        for weights in settings["weights"] if (direction, operation) == ("uplink", "distributed") else [None]:
            schemes[direction, operation, name, weights or NO_WEIGHTS] = replace(scheme, weights=weights)
    return schemes


def _allocation(settings: Settings, network: Network, drop: Drop) -> Allocation:
    """One plan for all schemes, made for the uplink's default receiver under the first operation."""
    block, count = settings["coherence_length"], settings["strongest_subarrays"]
    length = settings["pilot_length"] or max(1, min(math.ceil(network.num_users / 4), block // 2))
    users, subarrays = settings.positions(drop, network.num_users)
    problem = Problem(
        network,
        settings["operation"][0],
        block,
        select_subarrays(network, count),
        drop.seed_for("planning"),
        pilot_length=length,
        user_positions=users,
        subarray_positions=subarrays,
    )
    strategy = settings.function(settings["strategy"])
    allocation = solve(problem, strategy, pilot_length=length if takes_baseline_pilots(strategy) else None)
    return allocation if count is None else replace(allocation, serving=problem.serving)


summarise = deferred(__name__, "tables.statistics")
summary = deferred(__name__, "tables.summary")
files = deferred(__name__, "tables.files")
figures = deferred(__name__, "pictures.figures")
