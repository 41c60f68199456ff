"""Allocate for one site, check the result by Monte Carlo, and compare it with the other strategies."""

from collections.abc import Iterator

import pandas as pd

from xlmimo.allocation.files import allocation_text
from xlmimo.checks import InputError, check_choice, check_flag, check_integer
from xlmimo.experiments.plan import allocations, scores
from xlmimo.experiments.shared.hooks import deferred
from xlmimo.pipeline import Attachment, Drop, Results, Settings
from xlmimo.study.receiver import check_receiver


def check(settings: Settings) -> None:
    """Refuse what cannot give a plan."""
    if settings["drops"] != 1:
        raise InputError(f"drops={settings['drops']}: must be 1 for one site; raise realizations instead")
    check_integer("realizations", settings["realizations"], low=2)
    check_integer("coherence_length", settings["coherence_length"], low=2)
    direction = check_choice("direction", settings["direction"], ("uplink", "downlink"))
    also_downlink = check_flag("downlink", settings["downlink"])
    if also_downlink and direction == "downlink":
        raise InputError("downlink=true: has no effect beside direction=downlink; leave it out")
    check_receiver(settings, ("uplink", "downlink") if also_downlink else (direction,))
    allocations.check(settings, settings.example_site())


def simulate(settings: Settings, drop: Drop) -> Iterator[scores.Row | Attachment]:
    """Every strategy's scores, and the details of the first. The run's seed is the library's `seed`."""
    problem = allocations.problem_of(settings, settings.example_site())
    compared = allocations.compared(settings, problem)
    yield Attachment("allocation", allocation_text(next(iter(compared.values()))))
    yield from scores.rows(settings, problem, compared)


def summarise(samples: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """results.csv. Its intervals are over fading, since there is only one network."""
    keys = ["strategy", "user", "metric"]
    table = samples[samples["end"].isna()].set_index(keys)[["value"]].rename(columns={"value": "mean"})
    for end in ("ci_low", "ci_high"):
        table[end] = samples[samples["end"] == end].set_index(keys)["value"]
    return table.reset_index().assign(drops=1)


# What follows is imported late, so that editing it recomputes nothing.


def files(results: Results) -> dict[str, str]:
    """allocation.json and users.csv."""
    from xlmimo.experiments.plan.users import users_csv

    return {"allocation.json": results.attachment("allocation"), "users.csv": users_csv(results)}


summary = deferred(__name__, "printout.summary")
figures = deferred(__name__, "pictures.figures")
