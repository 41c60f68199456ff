"""What the scheduling studies share: their strategies, the problem, and scoring on unseen fading."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from xlmimo.allocation.lookup import Strategy
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.selection import select_subarrays
from xlmimo.allocation.strategies.exhaustive import check_exhaustive_size
from xlmimo.arrays import FloatArray
from xlmimo.checks import InputError
from xlmimo.experiments.shared.accuracy import Row
from xlmimo.experiments.shared.default_channel import correlations
from xlmimo.experiments.shared.measured_switch import MEASURED_SWITCH, derive, setting_name
from xlmimo.link.allocation import Allocation, pilot_power, transmit_power
from xlmimo.link.rates import prelog
from xlmimo.pipeline import Drop, Settings

FULL_RANDOM = "random_full_length"  # Random with tau_p = U
FIXED_POINT = "max_min_fixed_point"
_PAPERS = ("max_min", "max_min_numerical", "nmse", "random", "cell_free_greedy")
_JUDGED = ("max_min", MEASURED_SWITCH, "max_min_numerical", "exhaustive", "nmse", "random", FULL_RANDOM)
_UATF_REALIZATIONS = 256  # that bound is too high on few
_TAKERS = {"u_switch": ("max_min",), "baseline_pilots": ("random", "cell_free_greedy")}


@dataclass(frozen=True, eq=False)
class SchedulingCase:
    """The strategies that meet on one drop, under one operation and one kind of scattering."""

    settings: Settings
    drop: Drop
    problem: Problem
    names: Sequence[str]
    correlation: str

    def rows(self, point: Row, values: Mapping[str, float]) -> Iterator[Row]:
        """A row for each metric. A second kind of scattering keeps only min_se, under another name."""
        if self.correlation != self.settings["correlation"]:
            values = {f"min_se_{self.correlation}": values[name] for name in values.keys() & {"min_se"}}
        return (point | {"metric": metric, "value": value} for metric, value in values.items())

    def problem_for(self, strategy: Strategy) -> Problem:
        """A user's function gets another seed, or sampling with `problem.seed` would show it its score."""
        if not callable(strategy):
            return self.problem
        return replace(self.problem, seed=self.drop.seed_for("strategy"))

    def entrant(self, name: str) -> tuple[Strategy, dict[str, Any]]:
        """The strategy and its options for a value of the setting `strategy`."""
        if name == MEASURED_SWITCH:
            return "max_min", {
                "u_switch": self.settings[setting_name(self.correlation, self.problem.operation)]
            }
        if name == FULL_RANDOM:
            return "random", {"pilot_length": "users"}
        if name in _TAKERS["u_switch"]:
            return name, {"u_switch": self.settings["u_switch"]}
        if name in _TAKERS["baseline_pilots"]:
            return name, {"pilot_length": self.settings["baseline_pilots"] or "half"}
        return self.settings.function(name), {}


def strategies(settings: Settings) -> tuple[str, ...]:
    """The run's strategies; the paper's for a study that borrows `simulate` and declares none."""
    return tuple(settings.get("strategy", _PAPERS))


def check_strategies(settings: Settings) -> None:
    """Refuse a search that would not end, and an option that none of the run's strategies takes."""
    names = strategies(settings)
    if "exhaustive" in names:
        check_exhaustive_size(settings["num_users"])
    for option, takers in _TAKERS.items():
        if settings[option] is not None and not set(takers) & set(names):
            raise InputError(
                f"{option}={settings[option]}: has no effect without strategy {' or '.join(takers)}"
            )


def scheduling_cases(
    settings: Settings, drop: Drop, names: Sequence[str], length: int
) -> Iterator[SchedulingCase]:
    """The drop's problems, with LSF-based serving sets and tau_c = `length`.

    Only every `reading_stride`-th drop has the costly readings: the fixed point and a second scattering.
    """
    if not settings.section("measured_switch"):  # a study that borrows `simulate` may lack the hook
        settings = settings.with_values(derive(settings))
    costly = drop.index % settings.get("reading_stride", 1) == 0
    own, *others = correlations(settings)
    entrants = {own: [name for name in names if costly or name != FIXED_POINT]}
    entrants |= {kind: [name for name in names if name in _JUDGED] for kind in others if costly}
    for kind in filter(entrants.get, entrants):
        network = settings.network(drop, correlation=kind)
        serving = select_subarrays(network, settings["subarrays_per_user"])
        for operation in settings["operation"]:
            problem = Problem(network, operation, length, serving, drop.seed, settings["search_realizations"])
            if not len(problem.order):
                raise InputError("no UE has any signal, so there is nothing to schedule")
            yield SchedulingCase(settings, drop, problem, entrants[kind], kind)


def scoring_realizations(settings: Settings) -> int:
    """Those that an allocation is scored on. Impairments are scored by use-and-then-forget."""
    return int(max(settings["realizations"], _UATF_REALIZATIONS if settings.impairments else 0))


def scorer(case: SchedulingCase) -> Callable[[Allocation, int, int], float]:
    """The lowest SE of the `load` strongest UEs at a given tau_c, on fading that no strategy has seen.

    A UE that the strategy left out has an SE of 0. Each allocation is sampled once for every tau_c.
    """
    problem, known = case.problem, dict[tuple[object, ...], FloatArray]()

    def min_se(allocation: Allocation, load: int, coherence_length: int) -> float:
        users, share = problem.order[:load], prelog(allocation.pilot_length, coherence_length)
        if not (share and allocation.scheduled[users].all()):
            return 0.0
        powers = transmit_power(problem.network, allocation), pilot_power(problem.network, allocation)
        arrays = allocation.pilots, allocation.serving, *powers
        key = allocation.pilot_length, *(array.tobytes() for array in arrays)
        if key not in known:
            half_pilots = 2 * allocation.pilot_length, scoring_realizations(case.settings), problem.seed
            known[key] = 2 * problem.scheme.sample(problem.network, allocation, *half_pilots)[0]
        return share * float(known[key][users].min())

    return min_se
