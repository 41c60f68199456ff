"""All that a method's author needs to see it fail again: a script, and the network that it loads."""

import re
import sys
import tempfile
from dataclasses import fields, is_dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from xlmimo.allocation.objectives import METRICS
from xlmimo.allocation.problem import Problem
from xlmimo.channel.files import save_network
from xlmimo.channel.network import Network
from xlmimo.comparison import entries
from xlmimo.comparison.trial import Failure
from xlmimo.pipeline import Attachment, Settings
from xlmimo.study.functions import Function
from xlmimo.study.installed import is_installed

_IMPORTS = """\
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from pkgutil import resolve_name

import xlmimo
from xlmimo.allocation.energy import EnergyModel
from xlmimo.allocation.planning import apply_power_rule, plan
from xlmimo.comparison.randomness import seed_all
from xlmimo.schemes import Scheme
"""


def repetition(failure: Failure) -> tuple[Attachment, Attachment, str]:
    """failed_NAME.py, failed_NAME.npz, and the call in short."""
    trial, settings = failure.trial, failure.trial.settings
    author = f"{trial.name}+{failure.entry.rule}" if failure.is_the_rules else trial.name
    stem, source = "failed_" + re.sub(r"[^\w.+]", "-", author), partial(_source, settings)
    method = ", ".join(
        [source(trial.strategy), *(f"{name}={value!r}" for name, value in trial.options.items())]
    )
    call, change, planner = f"problem.solve({method})", "", f", {method}"
    if trial.shares_its_plan:
        ruled = trial.problem_with(failure.entry.rule)
        told = (f"{name}={source(getattr(ruled, name))}" for name in ("power_control", "min_se", "objective"))
        call += f" and then the power rule {failure.entry.rule}"
        change, planner = f"problem = replace(problem, {', '.join(told)})", ""
    seed = f"seed_all(problem.seed, {source(trial.strategy)}, problem.power_control)"
    fading = settings["realizations"], trial.drop.seed_for("scoring")
    own_metrics = [settings.function(name) for name in entries.metric_names(settings) if name not in METRICS]
    lines = [
        f"# Drop {trial.drop.index} of compare, on which {failure.entry.name!r} failed.",
        _IMPORTS,
        f"sys.path += {[folder for folder in sys.path if not is_installed(folder)]}",
        f"network = xlmimo.load_network(Path(__file__).with_name({stem + '.npz'!r}))",
        "problem = xlmimo.Problem(",
        *(f"    {field.name}={source(getattr(trial.problem, field.name))}," for field in fields(Problem)),
        f")\n{seed}\nplanned = plan(problem, {method})\n{change}",
        f"{seed}\nallocation = apply_power_rule(problem, planned{planner})",
        f"se, _ = problem.scheme.sample(network, allocation, problem.coherence_length, *{fading})",
        *(f"{source(metric)}(problem, allocation, se)" for metric in own_metrics),
    ]
    script = Attachment(f"{stem}.py", "\n".join(lines) + "\n")
    return script, Attachment(f"{stem}.npz", _saved(trial.problem.network)), call


def _source(settings: Settings, value: Any) -> str:
    """Python for a value of a problem's field."""
    if isinstance(value, Network):
        return "network"
    if isinstance(value, np.ndarray):
        return str((value.astype(int) if value.dtype == bool else value).tolist())
    for function in settings.functions.values():
        if Function(function.target, {}).load() is value:
            return f"resolve_name({function.target!r})"
    if isinstance(value, partial):
        return f"partial({_source(settings, value.func)}, **{value.keywords})"
    if callable(value):
        return f"resolve_name('{value.__module__}.{value.__name__}')"
    if is_dataclass(value):
        arguments = (
            f"{field.name}={_source(settings, getattr(value, field.name))}" for field in fields(value)
        )
        return f"{type(value).__name__}({', '.join(arguments)})"
    return repr(value)


def _saved(network: Network) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        save_network(network, path := Path(folder, "network.npz"))
        return path.read_bytes()
