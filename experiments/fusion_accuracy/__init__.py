"""How well Proposition 1 predicts the distributed SE from the local SINRs, against M (Section III-A)."""

from collections.abc import Iterator

import numpy as np

from xlmimo.allocation.selection import select_subarrays
from xlmimo.arrays import BoolArray, FloatArray
from xlmimo.experiments.shared.accuracy import (
    Row,
    check_antennas,
    first_users,
    mnae_percent,
    networks_over_antennas,
)
from xlmimo.experiments.shared.hooks import deferred
from xlmimo.fast import Batch
from xlmimo.link.estimation import estimate, with_ue_distortion
from xlmimo.link.rates import bits
from xlmimo.pipeline import Drop, Settings
from xlmimo.uplink.fusion import approximate_fused_sinr, normalised

check = check_antennas


def simulate(settings: Settings, drop: Drop) -> Iterator[Row]:
    """eq:MNAE:inst_dist over UEs and realizations, with LSF-based selection and SINR-based weights."""
    sizes = settings["subarrays_per_user"]
    for network in networks_over_antennas(settings, drop):
        sets = [select_subarrays(network, size) for size in sizes]
        for load in settings["num_users"]:
            estimates = estimate(network, first_users(sets[0], load, settings["pilots"], drop))
            sampled = []
            for batch in estimates.batches(settings["realizations"], drop.seed):
                sampled.append([_exact_and_approximate(batch, serving[:load]) for serving in sets])
            rates = bits(with_ue_distortion(np.concatenate(sampled, axis=2), estimates.ue_quality))
            for size, (exact, approximate) in zip(sizes, rates, strict=True):
                point = {"antennas": network.num_antennas, "num_users": load, "subarrays_per_user": size}
                yield point | {"metric": "mnae_percent", "value": mnae_percent(exact, approximate)}


def _exact_and_approximate(batch: Batch, serving: BoolArray) -> tuple[FloatArray, FloatArray]:
    local = batch.local(serving)
    return local.fused(local.sinr), approximate_fused_sinr(local.sinr, normalised(local.sinr))


figures = deferred(__name__, "pictures.figures")
files = deferred(__name__, "pictures.files")
claims = deferred(__name__, "verdicts.claims")
