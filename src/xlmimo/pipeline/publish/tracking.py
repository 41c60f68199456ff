"""Logs runs to MLflow. Only the command's own process does, so a sweep's jobs need no store."""

import itertools
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from xlmimo.pipeline.publish.folder import RECORD, RunFolder
from xlmimo.pipeline.publish.mlflow_store import OWNER_TAG, Store
from xlmimo.pipeline.publish.mlflow_values import key, metrics, parameters, provenance_tags
from xlmimo.pipeline.run.job import Job
from xlmimo.study.errors import RunError, note
from xlmimo.study.processes import received_signal, stop_if_signalled


class Tracker(ExitStack):
    """One command's runs. Once work has begun, a failure to log is kept for the end and stops nothing."""

    def __init__(self, outputs: Path) -> None:
        super().__init__()
        self.store = Store.locate(outputs)
        self.client = self.store.connect()
        self._open: dict[str, str] = {}  # each unfinished run's experiment
        self._failure: str | None = None
        # A command holds a lock for as long as it lives; its marker stays until its runs are closed.
        self._marker = self.store.markers / uuid.uuid4().hex
        self._marker.parent.mkdir(parents=True, exist_ok=True)
        if self.store.has_locks:
            with self._logging():
                for marker in self._marker.parent.glob("[0-9a-f]" * 32):
                    self._close_abandoned(marker)
            self.callback(self._marker.with_suffix(".lock").unlink, missing_ok=True)
            self.enter_context(FileLock(self._marker.with_suffix(".lock")))
            self._marker.touch()
        self.push(self._close)

    def start(self, experiment: str, name: str, params: Mapping[str, Any], parent: str = "") -> str:
        """Open a run and return its id, or "" if MLflow has failed."""
        tags = {OWNER_TAG: self._marker.name, **provenance_tags()}
        tags |= {"mlflow.parentRunId": parent} if parent else {}
        run = ""
        with self._logging():
            if not self._failure:
                run = self.client.create_run(self._experiment(experiment), None, tags, name[:250]).info.run_id
                self._open[run] = experiment
                self.client.log_batch(run, params=parameters(params))
        return run

    def start_job(self, job: Job) -> str:
        """Open a job's run, with its resolved settings as parameters."""
        return self.start(job.experiment, run_name(job.overrides, job.experiment), job.config)

    def finish_job(self, run: str, job: Job, folder: RunFolder) -> None:
        """Log a job. Each value of study.separately gets a run within it, with the same names of metrics."""
        table, axis = folder.table, job.options.get("study.separately")
        if run and table is not None and axis in table:
            for value in job.settings[str(axis)]:
                child = self.start(self._open[run], str(value), job.config | {str(axis): value}, run)
                self.finish(child, table[table[axis] == value].drop(columns=axis), folder.failed.get(value))
        self.finish(run, table, folder.error, folder)

    def latest_experiment(self) -> str | None:
        """The id of the experiment with the newest run."""
        runs = [
            run.info for ids in self._experiments() for run in self.client.search_runs(ids, max_results=1)
        ]
        return max(runs, key=lambda run: run.start_time).experiment_id if runs else None

    def finish(self, run: str, table: Any, error: str | None, folder: RunFolder | None = None) -> None:
        """Log the table's curves and the folder's files, and close the run."""
        stop_if_signalled()
        if not run or self._failure:
            return
        with self._logging(run):
            if table is not None:
                self.client.log_batch(run, metrics=metrics(table))
            if folder:
                self.client.set_tag(run, "folder", str(folder.path))
                names = folder.record["files"]  # none, if the folder is still an earlier run's
                for name in [*names, RECORD] if names else []:
                    if (folder.path / name).exists():
                        self.client.log_artifact(run, str(folder.path / name))
            if error:
                self.client.set_tag(run, "error", error[:4000])
            self.client.set_terminated(run, "FAILED" if error else "FINISHED")
            del self._open[run]

    @contextmanager
    def _logging(self, run: str = "") -> Iterator[None]:
        try:
            yield
        except Exception as error:
            stop_if_signalled()
            if run and self._was_deleted(run):
                note("a run was deleted in MLflow before it ended, so its results are on disk only")
            else:
                self._failure = self.store.cause(error)

    def _was_deleted(self, run: str) -> bool:
        try:
            return bool(self.client.get_run(run).info.lifecycle_stage == "deleted")
        except Exception as error:
            return getattr(error, "error_code", None) == "RESOURCE_DOES_NOT_EXIST"

    def _experiment(self, name: str) -> str:
        """The experiment's id. One that was deleted in the UI keeps its name, so take the next free one."""
        from mlflow.exceptions import MlflowException

        names = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
        while True:
            candidate, root = next(names), self.store.artifact_root
            if (found := self.client.get_experiment_by_name(candidate)) is None:
                kind = {"mlflow.experimentKind": "custom_model_development"}  # or the UI asks for it
                try:
                    self.client.create_experiment(candidate, root and f"{root}/{key(candidate, '_')}", kind)
                except MlflowException as error:
                    if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another process was first
                        raise
                found = self.client.get_experiment_by_name(candidate)
            if found and found.lifecycle_stage == "active":
                return str(found.experiment_id)

    def _experiments(self) -> Iterator[list[str]]:
        """The ids of all experiments, a page at a time."""
        token = None
        while page := self.client.search_experiments(page_token=token):
            yield [found.experiment_id for found in page]
            if not (token := page.token):
                return

    def _close(self, kind: object, error: BaseException | None, _: object) -> None:
        interrupted = isinstance(error, KeyboardInterrupt) or received_signal()
        try:
            if error or self._open:
                self._end_running(self._marker, "KILLED" if interrupted else "FAILED")
            self._marker.unlink(missing_ok=True)
        except Exception as problem:  # the marker stays, so a later run closes them
            self._failure = self._failure or self.store.cause(problem)
        if self._failure and (error is None or isinstance(error, RunError)):
            raise RunError(
                (f"{error}\n" if error else "")
                + f"logging to MLflow at {self.store} failed ({self._failure}); "
                "the results are on disk, and the same command logs them without simulating again"
            )

    def _close_abandoned(self, marker: Path) -> None:
        try:
            with FileLock(marker.with_suffix(".lock"), timeout=0):
                self._end_running(marker, "KILLED")
        except Timeout:
            return
        marker.unlink(missing_ok=True)
        marker.with_suffix(".lock").unlink(missing_ok=True)

    def _end_running(self, marker: Path, status: str) -> None:
        query = f"tags.`{OWNER_TAG}` = '{marker.name}' and attributes.status = 'RUNNING'"
        for experiments in self._experiments():
            while runs := self.client.search_runs(experiments, query):
                for run in runs:
                    self.client.set_terminated(run.info.run_id, status)


def run_name(overrides: Sequence[str], experiment: str) -> str:
    """What was asked for and when, such as `min_se seed=1 (12-21 18:30:05)`."""
    asked = [text for text in overrides if not text.lstrip("+").startswith(("hydra", "experiment="))]
    return f"{' '.join([experiment, *asked])[:200]} ({time.strftime('%m-%d %H:%M:%S')})"
