"""`xlmimo -m`: a job for each combination of values, under one MLflow run.

Hydra's own multirun ends at the first job that is refused or dies, so this drives its plugins directly.
"""

import copy
import itertools
from collections.abc import Sequence
from contextlib import ExitStack

from hydra._internal.callbacks import Callbacks  # launchers need one, and there is no public way to it
from hydra.core.override_parser.types import Override, ValueType
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf

from xlmimo.checks import InputError
from xlmimo.config.composer import Composer, folder_setting
from xlmimo.config.overrides import parse, refusing
from xlmimo.pipeline.cli.entry import folder_override
from xlmimo.pipeline.cli.launchers import Member, check_launcher, launch
from xlmimo.pipeline.cli.optimisation import optimise
from xlmimo.pipeline.publish.folder import RunFolder
from xlmimo.pipeline.publish.tracking import Tracker, run_name
from xlmimo.pipeline.run.preparation import prepare
from xlmimo.study.errors import note, raise_failures

_COMMON_TO_ALL = (
    "launcher",
    "sweeper",
    "sweep",
    "callbacks",
)  # of hydra.*; its other settings apply job by job


def sweep(composer: Composer, overrides: Sequence[str]) -> None:
    """Check every job, run those that are sound, compare them, and then list all that failed."""
    given = parse(overrides, composer.loader)
    if "hydra.run.dir" in given:
        raise InputError(f"{given['hydra.run.dir'].input_line}: a sweep's folder is hydra.sweep.dir")
    config = composer.outline(overrides)
    check_launcher(config)
    with refusing():
        preset = [f"{name}={values}" for name, values in (config.hydra.sweeper.params or {}).items()]
    given = {name: override for name, override in given.items() if not override.is_hydra_override()}
    settings = parse(preset, composer.loader) | given
    with Sweep(composer, config, list(settings.values())) as jobs:
        if config.hydra.runtime.choices["hydra/sweeper"] != "basic":
            optimise(jobs.context, jobs.config, jobs.run, jobs.root)
        elif "study.objective" in given:
            raise InputError("study.objective applies to an optimiser only, so add hydra/sweeper=optuna")
        else:
            axes = [_points(composer, config, override) for override in settings.values()]
            jobs.run(list(itertools.product(*axes)))
        jobs.conclude()


def _points(composer: Composer, config: DictConfig, override: Override) -> list[str]:
    """An override for each of the values."""
    if not override.is_sweep_override():
        return [str(override.input_line)]
    if not override.is_discrete_sweep():
        raise InputError(f"{override.input_line}: an interval needs hydra/sweeper=optuna; or list the values")
    name, values = override.key_or_group, list(dict.fromkeys(override.sweep_string_iterator()))
    if override.value_type == ValueType.GLOB_CHOICE_SWEEP and isinstance(config.get(name), str):
        # An option such as correlation=both is an axis, where this experiment takes one value.
        values = [each for each in values if not OmegaConf.is_list(composer.written(f"{name}/{each}", name))]
    if not values:
        raise InputError(f"{override.input_line}: the sweep has no jobs")
    return [f"{override.get_key_element()}={value}" for value in values]


class Sweep(ExitStack):
    """The jobs of one command. They come all at once, or from an optimiser a few at a time."""

    def __init__(self, composer: Composer, outline: DictConfig, settings: Sequence[Override]) -> None:
        super().__init__()
        self.root = RunFolder(folder_setting(outline, "hydra.sweep.dir"))
        self.config = copy.deepcopy(outline)  # as Hydra's multirun would hand it to the plugins
        hydra = self.config.hydra
        hydra.mode, hydra.sweep.dir = "MULTIRUN", str(self.root.path)
        hydra.overrides.hydra += ["hydra.mode=MULTIRUN", folder_override("hydra.sweep.dir", self.root.path)]
        hydra.overrides.task = [override.input_line for override in settings]
        with refusing():
            self.context = HydraContext(composer.loader, Callbacks(self.config))
        self._composer, self._outline = composer, outline
        self._names = [override.key_or_group for override in settings if override.is_sweep_override()]
        self._members: list[Member] = []
        self._refused: list[tuple[str, str]] = []

    def run(self, batch: Sequence[Sequence[str]]) -> list[Member | None]:
        """Check these jobs and run the sound ones. None stands for one that was refused."""
        is_first, earlier = not self._members, len(self._refused)
        checked = [self._admit(overrides) for overrides in batch]
        for message in dict.fromkeys(message for _, message in self._refused[earlier:]):
            if not self._members:
                raise InputError(message)
            note(f"{message}; the other jobs will run")
        for name in self._names:
            values = dict.fromkeys(self._swept(overrides).get(name, "") for overrides in batch)
            print(f"sweep: {name} = {' | '.join(values)}", flush=True)
        if is_first:
            self._begin()
        if members := [member for member in checked if member]:
            self._launch(members)
        return checked

    def conclude(self) -> None:
        """Compare the jobs that gave a table, close the sweep's run, and list the failures."""
        from xlmimo.pipeline.publish.sweep_summary import write_summary

        total = len(self._members) + len(self._refused)
        if finished := [each for each in self._members if each.folder.record["finished"]]:
            write_summary(self.root, {each.number: (each.swept, each.job, each.folder) for each in finished})
            print(f"sweep: {len(finished)} of {total} jobs compared -> {self.root.path}")
        failures = self._refused + [
            (_label(m.swept), m.folder.error) for m in self._members if m.folder.error
        ]
        self.root.error = "\n".join(f"{label}: {error}" for label, error in failures)
        self._tracker.finish(self._run, None, self.root.error, self.root)
        self.context.callbacks.on_multirun_end(self.config, config_name=self._composer.primary)
        raise_failures(failures, total)

    def _admit(self, overrides: Sequence[str]) -> Member | None:
        number, swept = len(self._members), self._swept(overrides)
        try:
            job = prepare(self._composer.request(overrides))
        except InputError as error:
            self._refused.append((_label(swept), str(error)))
            return None
        with refusing():
            own = self._composer.loader.load_sweep_config(self._outline, list(overrides)).hydra
            own.job.num = own.job.id = number
            path = self.root.path / str(own.sweep.subdir)
        for name in _COMMON_TO_ALL:
            if OmegaConf.to_container(own[name]) != OmegaConf.to_container(self._outline.hydra[name]):
                raise InputError(
                    f"{_label(swept)}: sets hydra.{name} otherwise than the rest; sweep it apart"
                )
        if any(path == member.folder.path for member in self._members):
            raise InputError("hydra.sweep.subdir must give each job its own folder, as ${hydra.job.num} does")
        self._members.append(Member(number, swept, job, RunFolder(path)))
        return self._members[-1]

    def _swept(self, overrides: Sequence[str]) -> dict[str, str]:
        values = {name.lstrip("+"): value for name, _, value in (text.partition("=") for text in overrides)}
        return {name: values[name] for name in self._names if name in values} or values

    def _begin(self) -> None:
        self._tracker = self.enter_context(Tracker(self._members[0].job.outputs))
        self.enter_context(self.root.reserved())
        self._clear(self.root)
        studies = {member.job.experiment for member in self._members}
        self._experiment = studies.pop() if len(studies) == 1 else "sweeps"
        asked = list(self.config.hydra.overrides.task)
        self._run = self._tracker.start(
            self._experiment, run_name(asked, "sweep"), {"sweep": " ".join(asked)}
        )
        self.context.callbacks.on_multirun_start(self.config, config_name=self._composer.primary)

    def _launch(self, members: Sequence[Member]) -> None:
        runs = []
        for member in members:
            self._clear(member.folder)
            # The values come first, as the UI's table shows only a name's first letters.
            name = f"{', '.join(member.swept.values())} ({', '.join(member.swept)})"
            runs.append(self._tracker.start(self._experiment, name, member.job.config, self._run))
        for member, run, folder in zip(
            members, runs, launch(self.context, self.config, members), strict=True
        ):
            member.folder = folder
            self._tracker.finish_job(run, member.job, folder)
            if folder.error:
                note(f"{_label(member.swept)}: {folder.error}")

    def _clear(self, folder: RunFolder) -> None:
        folder.clear([path for member in self._members for path in member.job.inputs])


def _label(swept: dict[str, str]) -> str:
    return " ".join(f"{name}={value}" for name, value in swept.items())
