"""What a worker needs to compute a drop. It travels whole, so workers need no shared file system."""

import hashlib
import json
import pickle
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

from xlmimo.checks import InputError
from xlmimo.pipeline import sources
from xlmimo.pipeline.cache import encode
from xlmimo.pipeline.drop import Drop
from xlmimo.pipeline.job import Job
from xlmimo.pipeline.settings import Settings

Simulate = Callable[[Settings, Drop], Iterable[Mapping[str, Any]]]
_NOT_SIMULATED = ("drops", "precision")  # hidden from simulate, so that no drop can depend on them


class StudyError(Exception):
    """A fault in a study's code. The message ends with its traceback."""


@dataclass(frozen=True)
class Task:
    """A study's `simulate` with its settings."""

    identity: dict[str, Any]  # everything that the numbers depend on
    payload: bytes

    @property
    def key(self) -> str:
        """The name of the task's cache folder."""
        return hashlib.sha256(json.dumps(self.identity, sort_keys=True).encode()).hexdigest()[:24]

    def __call__(self, index: int) -> tuple[int, bytes]:
        """The drop's encoded rows."""
        simulate, settings = pickle.loads(self.payload)  # afresh, so that no drop can leave a trace
        try:
            with threadpool_limits(1):  # BLAS rounds differently with more threads
                return index, encode(simulate(settings, Drop(settings["seed"], index)))
        except InputError as error:
            raise InputError(f"drop {index}: {error}") from None
        except Exception as error:
            raise StudyError(f"drop {index}: {error!r}\n{traceback.format_exc()}") from None


def build_task(job: Job) -> Task:
    """The job's task. Two studies that share `simulate` and its settings share their drops."""
    study = job.study
    simulate: Simulate = study.simulate
    home, name = getattr(simulate, "__module__", ""), getattr(simulate, "__name__", "")
    if (
        "<locals>" in getattr(simulate, "__qualname__", "")
        or getattr(sys.modules.get(home), name, None) is not simulate
    ):
        home, name = study.__name__, "simulate"
    traced = sources.trace(study.__name__, home, name)
    traced.follow("xlmimo.pipeline.settings", "Settings")
    traced.follow("xlmimo.pipeline.sites", "fit_to_network")
    traced.follow("xlmimo.pipeline.cache", "encode")
    values = {name: value for name, value in job.settings.items() if name not in _NOT_SIMULATED}
    identity = {
        "simulate": f"{home}.{name}",
        "settings": values,
        "files": job.file_digests,
        "versions": sources.versions(traced.packages),
        "code": traced.digests(),
    }
    for module in traced.reached.keys() & sys.modules.keys():
        if module.split(".")[0] != "xlmimo":  # a user's own code is not installed on the workers
            cloudpickle.register_pickle_by_value(sys.modules[module])
    return Task(identity, cloudpickle.dumps((simulate, replace(job.settings, by_name=values))))
