"""Refuses at once what would not fit in memory."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

from xlmimo.checks import InputError

COVARIANCE_COPIES = 6  # alive at once while channels are estimated

_ALWAYS_FITS = 2**25  # bytes; small calls then do not pay for reading the limits
_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def check_memory(needed_bytes: float, subject: str, cure: str) -> None:
    """Refuse work that this process cannot hold: "`subject` needs about 39.3 GB, and ...: `cure`"."""
    if needed_bytes <= _ALWAYS_FITS:
        return
    limit, source = min(
        (machine_bytes(), "this machine has"),
        (address_space_bytes(), "the address-space limit (ulimit -v) leaves"),
    )
    if needed_bytes > limit:
        raise InputError(f"{subject} needs about {size(needed_bytes)}, and {source} {size(limit)}: {cure}")


def check_network_fits(users: int, subarrays: int, antennas: int, besides_bytes: float = 0) -> None:
    """Refuse, before it is built, a network whose (K, L, M, M) covariances could not be worked on."""
    check_memory(
        16 * users * subarrays * (COVARIANCE_COPIES * antennas**2 + 4 * antennas) + besides_bytes,
        f"a network of {users:,} UEs and {subarrays:,} subarrays with {antennas:,} antennas each",
        "use fewer UEs, or fewer or smaller subarrays",
    )


def size(count_bytes: float) -> str:
    """For a message."""
    return f"{count_bytes / 1e9:,.1f} GB" if count_bytes >= 1e9 else f"{count_bytes / 1e6:,.0f} MB"


def machine_bytes() -> float:
    """What all processes share: the installed memory, or a container's or Slurm job's part of it."""
    limits = [path.read_text().strip() for path in _limit_files() if os.access(path, os.R_OK)]
    return min([psutil.virtual_memory().total, *(int(limit) for limit in limits if limit.isdigit())])


def address_space_bytes() -> float:
    """What `ulimit -v` still leaves this process; each worker has such a limit of its own."""
    if sys.platform != "linux":  # Windows has no such limit, and macOS does not enforce it
        return float("inf")
    process = psutil.Process()
    limit = process.rlimit(psutil.RLIMIT_AS)[0]
    return float("inf") if limit == psutil.RLIM_INFINITY else max(0, limit - process.memory_info().vms)


def _limit_files() -> Iterator[Path]:
    """Of this process's cgroup and all above it, since Slurm limits the job and not its task."""
    for line in _MEMBERSHIP.read_text().splitlines() if _MEMBERSHIP.exists() else ():
        _, controllers, group = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):  # version 2, or version 1
            own, name = Path(group.lstrip("/")), "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (own, *own.parents):
                yield _CGROUPS / controllers / folder / name
