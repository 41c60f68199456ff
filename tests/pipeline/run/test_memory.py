"""The memory that a container or a Slurm job may use."""

import pytest

from xlmimo.study import memory

JOB = "slurm/job_7"


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        (f"0::/{JOB}/step_0/task_0", {f"{JOB}/memory.max": 5000, f"{JOB}/step_0/task_0/memory.max": "max"}),
        (
            f"5:cpu:/other\n4:memory:/{JOB}/step_0\n0::/",
            {
                f"memory/{JOB}/memory.limit_in_bytes": 5000,
                f"memory/{JOB}/step_0/memory.limit_in_bytes": 2**63 - 4096,
                "memory/other/memory.limit_in_bytes": 1,
            },
        ),
        ("4:memory:/docker/unseen", {"memory/memory.limit_in_bytes": 5000}),
    ],
    ids=["slurm_v2", "slurm_v1", "container"],
)
def test_the_tightest_limit_above_the_process_counts(tmp_path, monkeypatch, membership, limits):
    for name, text in {"membership": membership, **limits}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    assert memory.limit_bytes(None) == 5000
