"""From an SINR to the spectral efficiency of a coherence block, and back."""

import numpy as np

from xlmimo.arrays import FloatArray, IntArray


def bits(sinr: FloatArray | float) -> FloatArray:
    """log2(1 + SINR)."""
    return np.asarray(np.log1p(sinr) / np.log(2))


def prelog(pilot_length: int, coherence_length: int) -> float:
    """The share of a coherence block that carries data."""
    return max(0.0, 1 - pilot_length / coherence_length)


def block_se(sinr: FloatArray | float, pilot_length: IntArray | int, coherence_length: int) -> FloatArray:
    """The SE in bit/s/Hz, (1 - tau_p / tau_c) log2(1 + SINR) (eq:g)."""
    return np.asarray(np.maximum(0.0, 1 - pilot_length / coherence_length) * bits(sinr))


def sinr_for(se: FloatArray | float, pilot_length: int, coherence_length: int) -> FloatArray:
    """The least SINR whose `block_se` is `se`; infinite if none is, as when pilots fill the block."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        needed = np.expm1(np.log(2) * np.asarray(se) / prelog(pilot_length, coherence_length))
    return np.where(np.asarray(se) > 0, needed, 0.0)
