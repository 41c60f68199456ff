"""Lets Optuna's sweeper choose a sweep's jobs, by the mean of the metric that study.objective names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf

from xlmimo.checks import InputError
from xlmimo.config.overrides import refusing
from xlmimo.pipeline.cli.launchers import Member
from xlmimo.pipeline.publish.folder import RunFolder
from xlmimo.study.errors import RunError

RunJobs = Callable[[Sequence[Sequence[str]]], list[Member | None]]
_BEST = "optimization_results.yaml"  # the sweeper's own file


def optimise(context: HydraContext, config: DictConfig, run: RunJobs, root: RunFolder) -> None:
    """Run the sweeper's trials, and print the best."""
    options, given = config.hydra.sweeper, " ".join(config.hydra.overrides.task)
    if not options._target_.endswith(".OptunaSweeper") or OmegaConf.is_list(options.direction):
        raise InputError("hydra/sweeper must be basic, or optuna with one direction")
    if "study.objective=" not in given and not OmegaConf.select(config, "study.objective"):
        raise InputError("hydra/sweeper=optuna: name the metric to optimise, as in study.objective=min_se")
    if "max_failure_rate" not in " ".join(config.hydra.overrides.hydra):
        options.max_failure_rate = options.max_failure_rate or 1.0  # a failed job stops no other
    with refusing():
        sweeper: Any = Plugins.instance().instantiate_sweeper(
            hydra_context=context, task_function=lambda _: None, config=config
        )
    sweeper.sweeper.launcher = trials = _Trials(run)
    try:
        sweeper.sweep(list(config.hydra.overrides.task))
    except (RunError, ValueError) as error:  # too many trials failed, or all; the sweep lists them
        if isinstance(error, InputError) or not trials.failed:
            raise
    else:
        root.update(files=[_BEST])
        best = OmegaConf.load(root.path / _BEST)
        direction = getattr(options.direction, "name", options.direction)
        print(f"sweep: to {direction} the objective, {best.best_params} is best, with {best.best_value:.6g}")


@dataclass
class _Trials:
    """Stands in for the sweeper's launcher, so that trials are checked and logged like any sweep's jobs."""

    run: RunJobs
    failed: bool = False

    def launch(self, batch: Sequence[Sequence[str]], initial_job_idx: int) -> list[JobReturn]:
        returns = [JobReturn(overrides, status=JobStatus.COMPLETED) for overrides in batch]
        for returned, member in zip(returns, self.run(batch), strict=True):
            if member and not member.folder.error:
                returned.return_value = _objective(member.job.options, member.folder.table)
            else:
                self.failed = True
                returned.status, returned.return_value = JobStatus.FAILED, RunError("the job failed")
        return returns


def _objective(options: dict[str, Any], table: Any) -> float:
    """The mean in the one row that has this metric, or these values in its columns."""
    prefix = "study.objective."
    wanted = {name.removeprefix(prefix): options[name] for name in options if name.startswith(prefix)}
    wanted = wanted or {"metric": options["study.objective"]}
    rows = table
    for name, value in wanted.items():
        if name not in rows or not (rows[name] == value).any():
            found = (
                f"{name} is one of {rows[name].dropna().unique().tolist()}" if name in rows else "no column"
            )
            raise InputError(f"study.objective: no result has {name}={value} ({found})")
        rows = rows[rows[name] == value]
    if len(rows) > 1:
        keys = [key for key in rows.columns[: rows.columns.get_loc("metric") + 1] if rows[key].nunique() > 1]
        example = ",".join(f"{key}:{rows[key].dropna().iloc[0]}" for key in [*wanted, *keys])
        raise InputError(
            f"study.objective fits {len(rows)} results; choose one: 'study.objective={{{example}}}'"
        )
    return float(rows["mean"].iloc[0])
