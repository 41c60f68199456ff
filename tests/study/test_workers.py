"""Drops on real worker processes."""

import os

import pytest
from threadpoolctl import threadpool_info

from xlmimo.study.workers import WorkerDiedError, compute


@pytest.mark.slow
def test_a_drop_that_ends_its_process_is_named_and_memory_is_not_blamed():
    def drop(index):
        if index == 2:
            os._exit(7)
        return max(library["num_threads"] for library in threadpool_info())

    finished = {}
    with pytest.raises(WorkerDiedError, match=r"^drop 2: it ends its process with EXIT\(7\)") as raised:
        finished.update(compute(drop, range(4), 2))
    assert "memory" not in str(raised.value)
    assert finished[0] == finished[1] == 1
