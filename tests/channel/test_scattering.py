"""The local scattering integral against Gauss-Legendre quadrature and against sampling."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import roots_legendre

from xlmimo.channel.scattering import local_scattering


def positions(shape, spacing):
    """(M, 2) of y and z in wavelengths, row by row."""
    columns, rows = shape
    return spacing * np.array([(column, row) for row in range(rows) for column in range(columns)])


def phase_factor(azimuth, elevation, y, z):
    return np.exp(2j * np.pi * (y * np.cos(elevation) * np.sin(azimuth) + z * np.sin(elevation)))


def integrate(azimuth, elevation, spread, y, z):
    """The expectation for one offset, over 8 standard deviations each way, with nodes to spare."""
    nodes, weights = roots_legendre(60 + int(8 * spread * (2 * np.pi * np.hypot(y, z) + 3)))
    density = 8 * weights * np.exp(-((8 * nodes) ** 2) / 2) / np.sqrt(2 * np.pi)
    angles = 8 * spread * nodes
    return density @ phase_factor(azimuth + angles[:, None], elevation + angles, y, z) @ density


@pytest.mark.parametrize(
    ("shape", "spacing", "spread_deg"),
    [
        ((1, 1), 0.5, 10),
        ((4, 4), 0.5, 0),
        ((4, 4), 0.5, 1),
        ((4, 4), 0.5, 10),
        ((4, 4), 0.5, 40),
        ((2, 2), 0.5, 180),
        ((2, 1), 0.5, 60),
        ((2, 1), 0.05, 120),
        ((3, 2), 0.1, 30),
        ((1, 5), 0.5, 20),
        ((3, 5), 2, 15),
        ((12, 12), 0.5, 10),
        ((16, 16), 0.5, 40),
        ((64, 1), 0.5, 10),
        ((4, 2), 10, 10),
    ],
    ids=str,
)
def test_entries_equal_the_integral(shape, spacing, spread_deg):
    azimuth, elevation = np.array([0.0, 0.7, -1.45]), np.array([0.0, -0.15, 0.9])
    spread, where = np.deg2rad(spread_deg), positions(shape, spacing)
    matrices = local_scattering(azimuth, elevation, shape, spacing, spread)
    last = len(where) - 1
    corners = [(0, last), (last, 0), (shape[0] - 1, last + 1 - shape[0]), (min(1, last), 0), (last, last)]
    for m, n in [*corners, *np.random.default_rng(0).integers(len(where), size=(2, 2))]:
        offset = where[m] - where[n]
        expected = [integrate(az, el, spread, *offset) for az, el in zip(azimuth, elevation, strict=True)]
        assert_allclose(matrices[:, m, n], expected, rtol=0, atol=1e-8)
    assert np.array_equal(matrices, matrices.conj().swapaxes(1, 2))
    assert np.linalg.eigvalsh(matrices).min() > -1e-13 * len(where)


def test_the_whole_matrix_is_the_covariance_of_sampled_plane_waves():
    count, spread, (y, z) = 40_000, np.deg2rad(15), positions((3, 2), 0.5).T
    azimuth, elevation = np.random.default_rng(0).normal([0.6, -0.3], spread, (count, 2)).T
    waves = phase_factor(azimuth[:, None], elevation[:, None], y, z)
    matrix = local_scattering(np.array(0.6), np.array(-0.3), (3, 2), 0.5, spread)
    assert_allclose(matrix, waves.T @ waves.conj() / count, rtol=0, atol=4 / np.sqrt(count))


def test_many_links_at_once_equal_each_alone():
    azimuth, elevation = np.random.default_rng(0).uniform(-1, 1, (2, 30, 20))
    together = local_scattering(azimuth, elevation, (3, 2), 0.5, 0.3)
    for link in [(0, 0), (13, 7), (29, 19)]:
        assert_allclose(together[link], local_scattering(azimuth[link], elevation[link], (3, 2), 0.5, 0.3))
