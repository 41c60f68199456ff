"""A long plan says that it is alive, and only where nobody else does."""

import re
from concurrent.futures import ThreadPoolExecutor

from transcription.cases import random_network

from xlmimo import allocate
from xlmimo.allocation import progress


def plan():
    allocate(random_network(0, 3, 2, 2), "joint", realizations=4)


def test_only_a_long_plan_outside_a_worker_shows_progress(capsys, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_S", 3600)
    plan()
    monkeypatch.setattr(progress, "QUIET_S", 0)
    with progress.silenced():
        plan()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(plan).result()
    assert capsys.readouterr() == ("", "")
    plan()
    out, err = capsys.readouterr()
    assert not out and re.match(r"joint: candidate 1 after \d+ s, 3 UEs at a pilot length of 1\n", err)
