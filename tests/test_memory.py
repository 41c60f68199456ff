"""The memory that a container or a Slurm job may use."""

import sys

import numpy as np
import psutil
import pytest
from channel.files.samples import CASES

import xlmimo
from xlmimo import memory
from xlmimo.channel.three_slope import draw_three_slope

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
    assert memory.machine_bytes() == 5000


@pytest.mark.parametrize("draw", [xlmimo.draw_network, xlmimo.draw_cell_free, draw_three_slope])
def test_a_network_that_cannot_fit_is_refused_with_its_size(draw):
    with pytest.raises(
        xlmimo.InputError, match=r"1,000,000,000 UEs .* needs about [\d,.]+ GB, .*: use fewer UEs"
    ):
        draw(10**9)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_an_address_space_limit_counts():
    process = psutil.Process()
    before = process.rlimit(psutil.RLIMIT_AS)
    process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + 10**9, before[1]))
    try:
        memory.check_memory(0.5e9, "half of it", "")
        with pytest.raises(
            xlmimo.InputError, match=r"1\.6 GB, and the address-space limit \(ulimit -v\) leaves"
        ):
            xlmimo.draw_network(antennas=(16, 16))
        with pytest.raises(xlmimo.InputError, match=r"the covariance of shape .* \(ulimit -v\)"):
            xlmimo.load_network(CASES / "gain_matrix.npz", antennas=1000, power_dbm=20, noise_dbm=-95)
        with pytest.raises(xlmimo.InputError, match="a smaller angular spread"):
            xlmimo.draw_network(1, num_subarrays=1, antennas=(1000, 1), angular_spread_deg=180)
        with pytest.raises(xlmimo.InputError, match="use a smaller network"):
            xlmimo.Network(np.zeros((9, 9, 999)), np.broadcast_to(np.eye(999), (9, 9, 999, 999)), 1, 1)
    finally:
        process.rlimit(psutil.RLIMIT_AS, before)
