"""Small settings for each kind of power terms."""

SMALL = {
    "deployment": "three_slope",
    "channel.area_side_m": 300,
    "array.num_subarrays": 8,
    "num_users": 4,
    "baseline_pilots": 2,
    "combiner": "mr",
    "method": "closed_form",
    "parallel.n_jobs": 1,
}
KINDS = {
    "centralized uplink": SMALL,
    "distributed uplink": SMALL | {"operation": "distributed", "weights": "equal"},
    "centralized downlink": SMALL | {"direction": "downlink"},
    "distributed downlink": SMALL | {"direction": "downlink", "operation": "distributed"},
}
DOWNLINK = KINDS["distributed downlink"]
