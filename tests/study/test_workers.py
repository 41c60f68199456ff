"""Drops on real worker processes."""

import os

import pytest
from threadpoolctl import threadpool_info

from xlmimo.study.workers import WorkerDiedError, compute


@pytest.mark.slow
def test_a_drop_that_ends_its_process_stops_no_other_and_memory_is_not_blamed():
    def drop(index):
        if index == 2:
            os._exit(7)
        return max(library["num_threads"] for library in threadpool_info())

    finished = dict(compute(drop, range(5), 2))
    death = finished.pop(2)
    assert isinstance(death, WorkerDiedError)
    assert "its process ended with EXIT(7)" in str(death) and "memory" not in str(death)
    assert finished == dict.fromkeys([0, 1, 3, 4], 1)
