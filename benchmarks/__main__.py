"""Prints the measured tables of docs/. Name sections to run only those: make bench ARGS=speed"""

import os
import platform
import sys

import numba
import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from benchmarks import compare, energy, fixed_point, joint, learning, pipeline, power, scale, schemes, speed
from benchmarks.measuring import print_table

SECTIONS = {
    "speed": {
        "Monte Carlo, and the baselines' time over ours": speed.against_batched,
        "Schedulers, and the baseline's time over ours": speed.schedulers,
    },
    "profile": {"Microseconds per realization": speed.profile},
    "schemes": {"Schemes at the book's size": schemes.times, "Schemes: growth": schemes.growth},
    "scale": {"Network size": scale.sizes, "Realizations": scale.realizations},
    "joint": {"Joint: seconds per drop": joint.times, "Joint: pilots at K = 6": joint.against_exhaustive},
    "joint_large": {"Joint: growth on the cell-free deployment": joint.growth},
    "joint_thresholds": {"Joint: thresholds under realistic impairments": joint.thresholds},
    "compare": {"Trying an idea": compare.loop},
    "power": {
        "Downlink max-min against bisection in cvxpy": power.against_cvxpy,
        "Downlink max-min: growth": power.growth,
        "Power control on sampled terms": power.sampled_terms,
    },
    "energy": {
        "Least consumption against exhaustive search": energy.against_exhaustive,
        "Energy rules on a large network": energy.large_network,
    },
    "learning": {
        "Learning: data and training": learning.training,
        "Learning: share of the optimal minimum SE": learning.quality,
        "Learning: time per network": learning.times,
    },
    "growth": {"Growth with the UEs and the subarrays": scale.growth},
    "small_samples": {"Bias of small samples": schemes.small_samples},
    "fixed_point": {"Fixed point: MNAE in percent": fixed_point.errors},
    "pipeline": {"Pipeline": pipeline.runs},
}


def main(names: list[str]) -> None:
    """Run the named sections, or all, on one thread."""
    if unknown := [name for name in names if name not in SECTIONS]:
        raise SystemExit(f"{unknown[0]} is not a section: use any of {', '.join(SECTIONS)}")
    blas = {f"{each['internal_api']} ({each.get('architecture')})" for each in threadpool_info()}
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"NumPy {np.__version__} with {', '.join(sorted(blas))}, Numba {numba.__version__} "
        f"for {os.environ.get('NUMBA_CPU_NAME', 'this processor')}"
    )
    with threadpool_limits(1):
        for name in names or SECTIONS:
            for title, rows in SECTIONS[name].items():
                print_table(title, rows())


if __name__ == "__main__":
    main(sys.argv[1:])
