"""Drops on real worker processes."""

import os
import sys
import threading

import pytest
from threadpoolctl import threadpool_info

from xlmimo import InputError
from xlmimo.study.workers import WorkerDiedError, Workers, compute


@pytest.mark.slow
def test_a_drop_that_ends_its_process_stops_no_other_and_memory_is_not_blamed():
    def drop(index):
        if index == 2:
            os._exit(7)
        assert index or "colorsys" in sys.modules  # the prepared process takes the first drop
        return max(library["num_threads"] for library in threadpool_info())

    (started := Workers()).prepare("colorsys")
    finished = dict(compute(drop, range(5), 2, started))
    death = finished.pop(2)
    assert isinstance(death, WorkerDiedError)
    assert "its process ended with EXIT(7)" in str(death) and "memory" not in str(death)
    assert finished == dict.fromkeys([0, 1, 3, 4], 1)


@pytest.mark.slow
def test_what_cannot_be_sent_to_a_worker_is_refused_with_its_cure():
    lock = threading.Lock()
    with pytest.raises(InputError, match=r"cannot pickle '_thread.lock'.*n_jobs"):
        list(compute(lambda _: lock.locked(), [0], 2))
    assert list(compute(lambda _: lock.locked(), [0], 1)) == [(0, False)]
