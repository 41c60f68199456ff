"""Refuses a scenario that would not fit in memory."""

import os
from collections.abc import Iterator
from pathlib import Path

import psutil

from xlmimo.checks import InputError

_PROCESS_BYTES = 0.3e9  # Python, the libraries and one batch of realizations
_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def limit_bytes(max_memory_gb: float | None) -> float:
    """What a run may use."""
    return _machine_bytes() if max_memory_gb is None else max_memory_gb * 1e9


def workers_that_fit(drop_bytes: float, limit: float, culprits: str) -> int:
    """How many drops can be in memory at once. Refuses the job if not even one can, naming `culprits`."""
    needed = drop_bytes + _PROCESS_BYTES
    if needed > limit:
        raise InputError(
            f"{culprits}: a drop needs about {needed / 1e9:,.1f} GB and the limit is {limit / 1e9:,.1f} GB; "
            "make it smaller or raise max_memory_gb"
        )
    return int(limit // needed)


def _machine_bytes() -> int:
    """The installed memory, or the share of it that a container or a Slurm job has."""
    limits = [path.read_text().strip() for path in _limit_files() if os.access(path, os.R_OK)]
    return min([psutil.virtual_memory().total, *(int(limit) for limit in limits if limit.isdigit())])


def _limit_files() -> Iterator[Path]:
    """Of this process's cgroup and all above it, since Slurm limits the job and not its task."""
    for line in _MEMBERSHIP.read_text().splitlines() if _MEMBERSHIP.exists() else ():
        _, controllers, group = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):  # version 2, or version 1
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents):
                yield (
                    _CGROUPS
                    / controllers
                    / folder
                    / ("memory.limit_in_bytes" if controllers else "memory.max")
                )
