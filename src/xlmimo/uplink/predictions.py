"""The SINR of MMSE from channel statistics, by the paper's two theorems or by the fixed point."""

import warnings

import numpy as np

from xlmimo.arrays import BoolArray, FloatArray
from xlmimo.link.estimation import Estimates, with_ue_distortion
from xlmimo.uplink.closed_forms import asymptotic_sinr, ergodic_sinr
from xlmimo.uplink.fixed_point.sinr import fixed_point_local_sinr, fixed_point_sinr
from xlmimo.uplink.fusion import approximate_fused_sinr, normalised

THEOREMS = {"ergodic": ergodic_sinr, "asymptotic": asymptotic_sinr}


def predicted_sinr(
    estimates: Estimates,
    serving: BoolArray,
    operation: str,
    method: str,
    weights: FloatArray | None = None,
    *,
    checked: bool = False,
) -> FloatArray:
    """(U,) SINR. serving: (U, L). weights: (U, L) of any scale, or None for the local SINRs.

    checked: warn where the method fails.
    """
    if method == "fixed_point":
        sinr = fixed_point_sinr(estimates, serving, operation, weights, checked=checked)
    else:
        sinr = THEOREMS[method](estimates, serving, operation)
        if operation == "distributed":
            sinr = (
                sinr.sum(axis=1)
                if weights is None
                else approximate_fused_sinr(sinr, normalised(serving * weights))
            )
    if checked and method == "asymptotic" and not sinr.all():
        message = f"the asymptotic SINR is 0 for {np.sum(sinr == 0)} UEs: the form fails at this load"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return with_ue_distortion(sinr, estimates.ue_quality)


def predicted_local_sinr(estimates: Estimates, serving: BoolArray, method: str) -> FloatArray:
    """(U, L) local SINR at the serving subarrays, 0 elsewhere."""
    if method == "fixed_point":
        sinr = fixed_point_local_sinr(estimates, serving)
    else:
        sinr = THEOREMS[method](estimates, serving, "distributed")
    return with_ue_distortion(sinr, estimates.ue_quality)
