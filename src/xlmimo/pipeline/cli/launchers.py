"""Hands a sweep's jobs to Hydra's launcher, so that no job's failure stops another."""

import copy
import os
import shutil
import traceback
from collections.abc import Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace
from typing import Any

import joblib
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext
from joblib.parallel import LokyBackend
from omegaconf import DictConfig

from xlmimo.checks import InputError, check_integer
from xlmimo.config.rules import check_workers
from xlmimo.pipeline.publish.folder import RunFolder
from xlmimo.pipeline.run.job import Job
from xlmimo.study.errors import RunError
from xlmimo.study.processes import become_worker, follow, stop_if_signalled


@dataclass
class Member:
    """A job of a sweep."""

    number: int
    swept: dict[str, str]  # the values that set it apart, as they were typed
    job: Job
    folder: RunFolder  # empty until the job has run


class _JobError(RunError):
    """Shows Hydra's callbacks that a job failed, and brings its folder back."""

    def __str__(self) -> str:
        return str(self.args[0].error)


@dataclass(frozen=True)
class _Task:
    """Hydra's task function. The jobs were checked and fixed before the first one started."""

    members: dict[int, Member]
    side_by_side: int
    leader: int | None  # the process that they must not outlive

    def __call__(self, _: DictConfig) -> RunFolder:
        from xlmimo.pipeline.runner import run_job

        if self.leader:
            follow(self.leader)
        member = self.members[HydraConfig.get().job.num]
        folder = run_job(replace(member.job, side_by_side=self.side_by_side), member.folder.path)
        if folder.error:
            raise _JobError(folder)
        return folder


def check_launcher(config: DictConfig) -> None:
    """Refuse a launcher that cannot start."""
    if config.hydra.runtime.choices["hydra/launcher"] == "submitit_slurm" and not shutil.which("srun"):
        raise InputError("hydra/launcher=submitit_slurm: srun is not on the PATH; use a Slurm login node")
    if "n_jobs" in config.hydra.launcher:
        check_workers("hydra.launcher.n_jobs", config.hydra.launcher.n_jobs)
    if (size := config.hydra.sweeper.get("max_batch_size")) is not None:
        check_integer("hydra.sweeper.max_batch_size", size)


def launch(context: HydraContext, config: DictConfig, members: Sequence[Member]) -> Iterator[RunFolder]:
    """Run the jobs, whose numbers must be consecutive. Gives their folders in that order."""
    kind, config = config.hydra.runtime.choices["hydra/launcher"], copy.deepcopy(config)
    side_by_side = len(members) if kind == "submitit_local" else 1
    if kind == "joblib":
        # The launcher names its backend, so this is the one way to make its workers end with us.
        joblib.register_parallel_backend("loky", _loky_backend)
        wanted = joblib.effective_n_jobs(config.hydra.launcher.n_jobs)
        side_by_side = min(wanted, len(members), *(member.job.max_workers for member in members))
        config.hydra.launcher.n_jobs = side_by_side
    leader = os.getpid() if kind == "submitit_local" else None
    task = _Task({member.number: member for member in members}, side_by_side, leader)
    launcher = Plugins.instance().instantiate_launcher(context, task, config)
    # The basic launcher gets one job at a time, so that each is logged as it ends.
    size = 1 if kind == "basic" else config.hydra.sweeper.get("max_batch_size") or len(members)
    for first in range(0, len(members), size):
        yield from _launch(launcher, members[first : first + size])


def _loky_backend(**options: Any) -> Any:
    return LokyBackend(initializer=become_worker, initargs=(os.getpid(),), **{"nesting_level": 0} | options)


def _launch(launcher: Launcher, members: Sequence[Member]) -> list[RunFolder]:
    try:
        returns = launcher.launch([member.job.overrides for member in members], members[0].number)
    except Exception as error:
        stop_if_signalled()
        if not isinstance(error, BrokenProcessPool):
            return list(map(_folder, members, _wait_for_submitted(error)))
        if len(members) > 1:  # one job's death took the others along
            return [folder for member in members for folder in _launch(launcher, [member])]
        return [_folder(members[0], None)]
    return list(map(_folder, members, returns))


def _folder(member: Member, returned: Any) -> RunFolder:
    folder = RunFolder(member.folder.path)
    folder.error = "its process died, most often for lack of memory or time (finished drops are kept)"
    try:
        return folder if returned is None else returned.return_value
    except _JobError as error:
        return error.args[0]  # type: ignore[no-any-return]


def _wait_for_submitted(error: Exception) -> list[Any]:
    """The submitit launcher gives up at the first job that died. Its frame holds the ones still running."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if frame.f_globals["__name__"].endswith(".submitit_launcher") and "jobs" in frame.f_locals:
            return [None if job.exception() else job.result() for job in frame.f_locals["jobs"]]
    if type(error).__module__.startswith("submitit."):
        raise RunError(f"the jobs were not submitted: {' '.join(str(error).split())}") from None
    raise error
