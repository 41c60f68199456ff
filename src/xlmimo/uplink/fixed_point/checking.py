"""Tells the caller when the fixed point is wrong: where the channel does not harden, it can be far off."""

import warnings

import numpy as np

from xlmimo.arrays import BoolArray, FloatArray
from xlmimo.link.estimation import Estimates
from xlmimo.streams import Stream
from xlmimo.uplink.fixed_point.sinr import sinr_and_correction

_SMALL_CORRECTION = 0.1  # below it, i.i.d. Rayleigh channels of 1 to 16 antennas were within 3%
_REALIZATIONS = 2000
_TOLERATED = 0.03  # of a UE's SE, on top of three standard errors


def checked_fixed_point_sinr(
    estimates: Estimates, serving: BoolArray, operation: str, weights: FloatArray | None
) -> FloatArray:
    """(U,) `fixed_point_sinr`. If its second-order term is large, Monte Carlo checks it and may warn."""
    sinr, correction = sinr_and_correction(estimates, serving, operation, weights)
    if correction > _SMALL_CORRECTION:
        fading = estimates.batches(_REALIZATIONS, 0, Stream.CONFIRMING)
        sampled = np.concatenate([np.log1p(batch.sinr(serving, operation, weights)) for batch in fading])
        mean, error = sampled.mean(axis=0), sampled.std(axis=0) / np.sqrt(_REALIZATIONS)
        miss = np.abs(np.log1p(sinr) - mean)
        if (wrong := (miss > _TOLERATED * mean + 3 * error) & (mean > 0)).any():
            message = (
                f"the fixed point misses the SE of {wrong.sum()} of {len(sinr)} UEs by about "
                f"{(miss[wrong] / mean[wrong]).mean():.0%}, as these channels do not harden: "
                "use method='monte_carlo'"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=3)
    return sinr
