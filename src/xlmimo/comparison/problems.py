"""The problems of `compare`, and others like them to train on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

from xlmimo.allocation.problem import Problem
from xlmimo.checks import InputError, check_count
from xlmimo.comparison.axes import at, axes, points
from xlmimo.comparison.checking import check_point
from xlmimo.comparison.keywords import read_settings
from xlmimo.comparison.randomness import kept_random_state
from xlmimo.comparison.trial import Trial, problem_of
from xlmimo.link.allocation import Allocation
from xlmimo.study.drop import Drop
from xlmimo.study.settings import Settings
from xlmimo.study.splits import check_drops


@dataclass(frozen=True, eq=False)
class Problems(Sequence[Problem]):
    """Each problem is drawn when it is asked for, so this is small, and cheap to send to a worker.

    options: parallel.n_jobs and max_memory_gb, for whoever works through all of them.
    """

    settings: Settings
    options: dict[str, Any]
    indices: range

    def __len__(self) -> int:
        return len(self.indices)

    @overload
    def __getitem__(self, place: int) -> Problem: ...
    @overload
    def __getitem__(self, place: slice) -> "Problems": ...
    def __getitem__(self, place: int | slice) -> "Problem | Problems":
        if isinstance(place, slice):
            return replace(self, indices=self.indices[place])
        return problem_of(self.settings, self._drop(place))

    def planned(self, place: int) -> tuple[Problem, Allocation]:
        """A problem with the first strategy's plan, just as `compare` hands them to a power rule."""
        trial = Trial(self.settings, self._drop(place), self[place], self.settings["strategy"][0])
        with kept_random_state(self.settings):
            return trial.problem, trial.plan()[0]

    def _drop(self, place: int) -> Drop:
        return Drop(self.settings["seed"], self.indices[place])

    def __repr__(self) -> str:
        return f"<{len(self)} {self.settings['split']} problems of {self.settings['num_users']} UEs>"


def problems(n: int, split: str = "train", **settings: Any) -> Problems:
    """A sequence of n problems, to train or tune a method on. Problem i does not depend on n.

    split: "test" is what `compare` ranks on with the same settings. "train" and "validation" never meet
        it or each other, whatever the seeds. A file's set-ups are shared out among the three.
    settings: those of `compare`, with one value each. Those that only concern the ranking have no effect.
    """
    count = check_count("n", n)
    checked, options = read_settings(
        {name: settings[name] for name in settings if name != "drops"} | {"split": split}
    )
    for name, values in axes(checked).items():
        if len(values) > 1:
            raise InputError(f"{name}={list(values)}: problems takes one value; call it once for each")
    checked = at(checked, points(checked)[0])
    check_point(checked)
    check_drops("n", count, checked)
    return Problems(checked, options, range(count))
