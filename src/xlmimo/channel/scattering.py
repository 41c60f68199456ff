"""Spatial correlation of the scattered paths: Gaussian local scattering around the UE's direction."""

import math

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray
from xlmimo.channel.geometry import direction
from xlmimo.memory import check_memory

_TAIL = 6.5  # standard deviations; a Gaussian and its Fourier transform are both below 1e-9 there
_NODES_AT_ONCE = 2**16


def scattered_covariance(
    gain: FloatArray, towards: FloatArray, shape: tuple[int, int], spacing: float, spread_deg: float | None
) -> ComplexArray:
    """(K, L, M, M) R_kl from (K, L) gains and the (K, L, 3) vectors from the subarrays to the UEs.

    shape, spacing: as in `local_scattering`. Without a spread the antennas are uncorrelated.
    """
    if spread_deg is None or shape == (1, 1):
        return np.asarray(gain[..., None, None] * np.eye(shape[0] * shape[1], dtype=complex))
    covariance = local_scattering(*direction(towards), shape, spacing, np.deg2rad(spread_deg))
    covariance *= gain[..., None, None]
    return covariance


def local_scattering(
    azimuth: FloatArray, elevation: FloatArray, shape: tuple[int, int], spacing: float, spread: float
) -> ComplexArray:
    """R[m, n] = E{exp(j 2 pi u(az, el) . (r_m - r_n) / lambda)}, with unit diagonal.

    azimuth, elevation: (...) mean angles and spread: their standard deviation, all in rad.
    shape: (columns, rows). spacing: between antennas, in wavelengths. Returns (..., M, M).
    """
    columns, rows = shape
    step = 2 * np.pi * spacing
    angles, weights = _gaussian_nodes(spread, step * math.hypot(columns - 1, rows - 1))
    check_memory(
        48 * len(angles) ** 2,
        f"the correlation of {columns} x {rows} antennas",
        "use smaller subarrays, a smaller angular spread, or uncorrelated antennas",
    )
    means = np.stack([azimuth.ravel(), elevation.ravel()], axis=1)
    parts = np.array_split(means, min(len(means), math.ceil(len(means) * len(angles) ** 2 / _NODES_AT_ONCE)))
    lags = np.concatenate([_correlation_by_lag(part, angles, weights, shape, step) for part in parts])

    # R is block Toeplitz; a negative column lag is the conjugate of the opposite lag.
    lags[:, 0, : rows - 1] = lags[:, 0, : rows - 1 : -1].conj()
    lags[:, 0, rows - 1] = 1
    lags = np.concatenate([lags[:, :0:-1, ::-1].conj(), lags], axis=1)
    row, column = np.divmod(np.arange(columns * rows), columns)
    flat_lag = (column[:, None] - column + columns - 1) * (2 * rows - 1) + row[:, None] - row + rows - 1
    matrices = np.take(lags.reshape(len(lags), -1), flat_lag, axis=1)
    return np.asarray(matrices.reshape(*azimuth.shape, *flat_lag.shape))


def _gaussian_nodes(spread: float, aperture: float) -> tuple[FloatArray, FloatArray]:
    """Equally spaced angles and their Gaussian weights, for an aperture given as a phase in rad.

    Positive weights keep R semidefinite. The node count grows linearly with aperture x spread,
    where Gauss-Hermite's grows with its square.
    """
    # The step must not alias the integrand's spectrum. Harmonic n of exp(j a sin(x)) is the Bessel
    # function J_n(a), which fades out between a and a + `fade`; the Gaussian blurs each one by _TAIL.
    fade = 7 * aperture ** (1 / 3) + 3
    step = 2 * np.pi / (spread * aperture + math.hypot(spread * fade, _TAIL))
    half = math.ceil(_TAIL / step)
    nodes = step * np.arange(-half, half + 1)
    weights = np.exp(-(nodes**2) / 2)
    return spread * nodes, weights / weights.sum()


def _correlation_by_lag(
    means: FloatArray, angles: FloatArray, weights: FloatArray, shape: tuple[int, int], step: float
) -> ComplexArray:
    """(links, columns, 2 rows - 1): column lags from 0, row lags from -(rows - 1)."""
    columns, rows = shape
    azimuth, elevation = means[:, :1] + angles, means[:, 1:] + angles
    one_column = np.exp(1j * step * np.cos(elevation)[:, :, None] * np.sin(azimuth)[:, None, :])
    along_y = np.ones((len(means), columns, len(angles)), dtype=complex)
    phase = one_column
    for lag in range(1, columns):
        along_y[:, lag] = np.einsum("nea,a->ne", phase, weights)
        phase = phase * one_column
    along_z = np.exp(1j * step * np.sin(elevation)[:, :, None] * np.arange(1 - rows, rows))
    return np.asarray((along_y * weights) @ along_z)
