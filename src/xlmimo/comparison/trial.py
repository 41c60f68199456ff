"""One drop: each entry plans, sets its powers, and is scored on fading that none of them saw."""

import time
import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from xlmimo.allocation.energy import EnergyModel
from xlmimo.allocation.lookup import look_up, takes_baseline_pilots
from xlmimo.allocation.objectives import SE_STATISTICS
from xlmimo.allocation.planning import apply_power_rule, plan
from xlmimo.allocation.problem import Problem
from xlmimo.allocation.progress import silenced
from xlmimo.allocation.selection import select_subarrays
from xlmimo.allocation.validation import exceeded_budgets, private_copy
from xlmimo.arrays import IntArray
from xlmimo.channel.network import Network
from xlmimo.checks import InputError
from xlmimo.comparison import entries
from xlmimo.comparison.axes import at, describe, points
from xlmimo.comparison.entries import Entry
from xlmimo.comparison.powers import Bounds, changes_pilot_powers, own_powers
from xlmimo.comparison.randomness import seed_all
from xlmimo.link.allocation import Allocation
from xlmimo.study.drop import Drop
from xlmimo.study.installed import is_installed
from xlmimo.study.receiver import scheme
from xlmimo.study.settings import Settings
from xlmimo.study.splits import draw_of

Row = dict[str, Any]
Job = tuple[int, tuple[Entry, ...]]  # a drop's index, and those who take part

_NETWORK_SETTINGS = ("num_users", "array.", "channel.", "impairments.", "deployment.", "network.")


@dataclass(frozen=True, eq=False)
class Trial:
    """One strategy on one drop's problem. settings: at one point."""

    settings: Settings
    drop: Drop
    problem: Problem
    name: str
    bounds: Bounds = field(default_factory=Bounds)

    @cached_property
    def strategy(self) -> entries.Method:
        return entries.strategy(self.settings, self.name)

    @cached_property
    def options(self) -> dict[str, Any]:
        is_baseline = takes_baseline_pilots(self.strategy)
        return {"pilot_length": self.settings["baseline_pilots"]} if is_baseline else {}

    @cached_property
    def shares_its_plan(self) -> bool:
        return len(entries.rule_names(self.settings)) > 1

    @cached_property
    def audible(self) -> IntArray:
        """The UEs that can be heard. All count, so one that a method leaves out has an SE of 0."""
        return np.sort(Problem(self.problem.network).order)

    def problem_with(self, rule: str) -> Problem:
        """The problem that the entry with this power rule answers."""
        if not self.shares_its_plan:
            return self.problem
        return replace(
            self.problem,
            power_control=entries.rule(self.settings, rule),
            min_se=self.settings["min_se"],
            objective=self.settings.function(entries.objective(self.settings), "metrics"),
        )

    def plan(self) -> tuple[Allocation, float]:
        """The strategy's own answer, and the seconds that it took."""
        strategy, options = self.strategy, self.options
        seed_all(self.problem.seed, strategy, self.problem.power_control)
        start = time.perf_counter()  # wall time, as processor time misses a solver's subprocess or a GPU
        return plan(self.problem, strategy, **options), time.perf_counter() - start

    def finish(self, planned: Allocation, seconds: float, rule: str) -> list[Row]:
        """The rows of the entry with this power rule."""
        problem = self.problem_with(rule)
        planner, options = (None, {}) if self.shares_its_plan else (self.strategy, self.options)
        seed_all(problem.seed, planner, problem.power_control)
        start = time.perf_counter()
        allocation = apply_power_rule(problem, planned, planner, **options)
        ruling = time.perf_counter() - start
        times = {"planning_time_s": seconds + ruling} | (
            {"rule_time_s": ruling} if self.shares_its_plan else {}
        )
        return self._rows(problem, planned, allocation, times)

    def _remarks(self, problem: Problem, planned: Allocation, allocation: Allocation) -> Row:
        """The flags that hold, for the notes. The weights of our strategies only record what they assumed."""
        has_weights = planned.weights is not None and not look_up(self.strategy, {}).ours
        flags = {
            "rule_sets_pilots": self.shares_its_plan and changes_pilot_powers(problem, planned, allocation),
            "weights_ignored": has_weights and problem.scheme.weights != "allocation",
        }
        return {name: True for name in flags if flags[name]}

    def _rows(self, problem: Problem, planned: Allocation, allocation: Allocation, times: Row) -> list[Row]:
        """The metrics and costs, and the UEs' SE."""
        # Not the problem's seed: with that, a call of spectral_efficiency would show a method this fading.
        fading = self.settings["realizations"], self.drop.seed_for("scoring")
        se, error = problem.scheme.sample(problem.network, allocation, problem.coherence_length, *fading)
        users = self.audible
        measured = {
            name: SE_STATISTICS[name](se[users])
            if name in SE_STATISTICS
            else entries.metric(self.settings, name).function(private_copy(problem), replace(allocation), se)
            for name in entries.metric_names(self.settings)
            if name != "p5_se"  # which is over all drops' UEs
        }
        measured |= {
            "pilot_length": allocation.pilot_length,
            "subarrays_per_user": allocation.serving[allocation.scheduled].sum() / users.size,
            "unscheduled": int(np.sum(~allocation.scheduled[users])),
            **times,
            **_over_budgets(problem, allocation),
            **own_powers(problem, planned, allocation),
            **self._remarks(problem, planned, allocation),
        }
        sets_powers = (
            self.shares_its_plan or problem.power_control is not None or "own_powers_scored" in measured
        )
        if sets_powers and self.settings["rank_by"] == "min_se" and allocation.scheduled[users].all():
            measured |= self.bounds.beside(problem, planned, allocation)
        by_user = {"se": se} | ({"se_error": error} if problem.min_se is not None else {})
        return [
            *({"metric": name, "value": value} for name, value in measured.items()),
            *({"user": k, "metric": name, "value": by_user[name][k]} for name in by_user for k in users),
        ]


@dataclass(frozen=True, eq=False)
class Failure:
    """An entry that raised, or whose result was refused. is_the_rules: other rules can still use its plan."""

    entry: Entry
    trial: Trial
    cause: str
    is_the_rules: bool


def drop_rows(settings: Settings, drop: Drop, taking_part: Sequence[Entry]) -> Iterator[Row | Failure]:
    """Each entry's rows at every point of the axes. An entry that fails gives its `Failure` and no more."""
    left = list(taking_part)
    for point, here, problem in _problems(settings, drop):
        for name in dict.fromkeys(entry.strategy for entry in left):
            trial, planned = Trial(here, drop, problem, name), None
            for entry in [entry for entry in left if entry.strategy == name]:
                keys = {"strategy": name} | ({"power_control": entry.rule} if trial.shares_its_plan else {})
                try:
                    with silenced():  # the drops have a progress bar
                        planned = planned or trial.plan()
                        rows = trial.finish(*planned, entry.rule)
                except (Exception, SystemExit) as error:
                    left.remove(entry)
                    place = f"at {describe(point)}: " * (len(points(settings)) > 1)
                    yield Failure(
                        entry, trial, place + _cause(error), trial.shares_its_plan and planned is not None
                    )
                else:
                    yield from (keys | point | row for row in rows)


def problem_of(settings: Settings, drop: Drop, network: Network | None = None) -> Problem:
    """What a strategy is given, for the settings of one point. network: the drop's, if it is at hand.

    Among several power rules it knows none, and so no floor either: whom to admit depends on the rule.
    """
    draw = draw_of(settings, drop)
    network = settings.network(draw) if network is None else network
    rule, *other_rules = entries.rule_names(settings)
    users, subarrays = settings.positions(draw)
    return Problem(
        network,
        scheme(settings, settings["operation"], settings["direction"]),
        settings["coherence_length"],
        select_subarrays(network, min(settings["subarrays_per_user"], network.num_subarrays)),
        draw.seed,
        settings["search_realizations"],
        min_se=None if other_rules else settings["min_se"],
        power_control=None if other_rules else entries.rule(settings, rule),
        pilot_length=settings["pilot_length"],
        max_users_per_subarray=settings["max_users_per_subarray"],
        objective=settings.function(entries.plan_objective(settings), "metrics"),
        energy_model=EnergyModel(**settings.section("energy")),
        user_positions=users,
        subarray_positions=subarrays,
    )


def rows_and_causes(settings: Settings, job: Job) -> tuple[list[Row], dict[Entry, str]]:
    """`drop_rows` as a worker sends them back: the rows, and the cause of each failure."""
    found = list(drop_rows(settings, Drop(settings["seed"], job[0]), job[1]))
    causes = {each.entry: each.cause for each in found if isinstance(each, Failure)}
    return [each for each in found if not isinstance(each, Failure)], causes


def _problems(settings: Settings, drop: Drop) -> Iterator[tuple[Row, Settings, Problem]]:
    last: tuple[Row, Network] | None = None
    for point in points(settings):
        here = at(settings, point)
        drawn_by = {axis: point[axis] for axis in point if axis.startswith(_NETWORK_SETTINGS)}
        if last is None or last[0] != drawn_by:
            last = drawn_by, here.network(draw_of(here, drop))
        problem = problem_of(here, drop, last[1])
        if not problem.order.size:
            raise InputError(
                f"none of the {point['num_users']} UEs has any signal: check the channels and powers"
            )
        yield point, here, problem


def _over_budgets(problem: Problem, allocation: Allocation) -> Row:
    exceeded = exceeded_budgets(problem, allocation)
    budgets = [name for name in ("pilot_length", "max_users_per_subarray") if getattr(problem, name)]
    return {f"over_{name}": name in exceeded for name in budgets}


def _cause(error: BaseException) -> str:
    """The traceback from the user's first line on, or one line for a result that was refused."""
    report = traceback.TracebackException.from_exception(error)
    own = [n for n, frame in enumerate(report.stack) if n and not is_installed(frame.filename)]
    if isinstance(error, InputError) and not own:
        return str(error)
    del report.stack[: own[0] if own else 0]
    return f"{error!r}\n{''.join(report.format()).rstrip()}"
