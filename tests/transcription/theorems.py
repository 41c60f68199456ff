"""Theorems 1 and 2 over a list of subarrays: D_k gives the centralized form, and one subarray the local."""

import numpy as np

from transcription.arithmetic import solve


def ergodic(s, k, sas):
    """eq:cent:SINRk:erg and eq:dist:SINRkl:erg."""
    Z = s.C_over(k, sas) * s.p[k] + np.eye(s.M * len(sas)) * s.noise
    for i in s.users:
        if i != k:
            Z = Z + s.Q_over(i, sas) * s.p[i]
    return s.p[k] * np.trace(solve(Z, s.Q_over(k, sas) - s.C_over(k, sas))).real


def unclamped_asymptotic(s, k, sas):
    """eq:cent:SINRk:asy and eq:dist:SINRkl:asy, with sigma^2 / p_k where the paper prints sigma^2."""
    X = {i: s.Q_over(i, sas) - s.C_over(i, sas) for i in s.users}
    numerator, denominator = np.trace(X[k]).real, s.noise / s.p[k]
    for i in s.users:
        if i != k and np.trace(X[i]).real > 0:
            numerator -= np.trace(X[k] @ X[i]).real / np.trace(X[i]).real
        denominator += s.p[i] / (s.M * len(sas) * s.p[k]) * np.trace(s.C_over(i, sas)).real
    return numerator / denominator


def asymptotic(s, k, sas):
    return max(0, unclamped_asymptotic(s, k, sas))


FORMS = {"ergodic": ergodic, "asymptotic": asymptotic}


def ergodic_multiplications(size):
    """The steps that the proof of Corollary 1 counts, for one matrix of this size."""
    decomposition = (size**3 - size) // 3
    forward = size * (size**2 - size) // 2
    backward = sum(n for m in range(1, size + 1) for n in range(size - m + 1))
    return 3 * (decomposition + forward + backward) + 2 * size**2


def asymptotic_multiplications(size, num_users):
    """Corollary 2's proof: the diagonal of one product per interferer, at 3 real multiplications each."""
    return sum(3 * size for _interferer in range(num_users - 1) for _row in range(size))
