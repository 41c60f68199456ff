"""The door to the compiled accelerators. They give the numbers of `xlmimo.reference`, to rounding.

They take plain arrays, and nothing outside this folder sees how they lay out the realizations.
"""

from xlmimo.fast.channels import Channels, sample_channels
from xlmimo.fast.combining import RegularisedCombiner
from xlmimo.fast.draws import Statistics, random_numbers
from xlmimo.fast.kernels.lanes import LANES
from xlmimo.fast.linalg import distinct_rows, inverse_root, padded_indices, sets_at_once, weighted_sums
from xlmimo.fast.links import Links
from xlmimo.fast.mmse import Batch, sample_estimates

__all__ = [
    "LANES",
    "Batch",
    "Channels",
    "Links",
    "RegularisedCombiner",
    "Statistics",
    "distinct_rows",
    "inverse_root",
    "padded_indices",
    "random_numbers",
    "sample_channels",
    "sample_estimates",
    "sets_at_once",
    "weighted_sums",
]
