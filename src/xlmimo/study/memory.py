"""Refuses a drop that would not fit in memory."""

from xlmimo.checks import InputError
from xlmimo.memory import address_space_bytes, machine_bytes

_PROCESS_BYTES = 0.3e9  # Python, the libraries and one batch of realizations


def limit_bytes(max_memory_gb: float | None) -> float:
    """What a run may use."""
    return machine_bytes() if max_memory_gb is None else max_memory_gb * 1e9


def workers_that_fit(drop_bytes: float, limit: float, culprits: str) -> int:
    """How many drops can be in memory at once. Refuses the job if not even one can, naming `culprits`."""
    needed = drop_bytes + _PROCESS_BYTES
    for room, cure in ((limit, "max_memory_gb"), (address_space_bytes(), "ulimit -v")):
        if needed > room:
            raise InputError(
                f"{culprits}: a drop needs about {needed / 1e9:,.1f} GB and the limit is "
                f"{room / 1e9:,.1f} GB; make it smaller or raise {cure}"
            )
    return int(limit // needed)
