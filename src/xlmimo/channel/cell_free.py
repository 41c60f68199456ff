"""The running example of Demir, Björnson and Sanguinetti, Foundations of User-Centric Cell-Free Massive MIMO.

Access points and UEs lie in a square, and the path loss has one slope.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmimo.arrays import FloatArray
from xlmimo.channel.limits import from_keywords
from xlmimo.channel.network import Network
from xlmimo.channel.propagation import from_db, watts
from xlmimo.channel.scattering import scattered_covariance
from xlmimo.channel.square import Square
from xlmimo.checks import InputError, check_integer
from xlmimo.memory import check_network_fits
from xlmimo.streams import Stream, generator


@dataclass(frozen=True, kw_only=True)
class CellFree(Square):
    """Every number of the cell-free deployment. There is no LoS."""

    height_above_users_m: float = 10.0
    antenna_spacing_wavelengths: float = 0.5
    power_dbm: float = 20.0
    noise_dbm: float = -94.0
    gain_at_1m_db: float = -30.5
    path_loss_exponent: float = 3.67
    nlos_shadowing_db: float = 4.0
    shadowing_distance_m: float = 9.0  # at which two UEs' shadowing has a correlation of 1/2
    angular_spread_deg: float = 15.0
    correlated: bool = True

    def positions(self, num_users: int, seed: int) -> tuple[FloatArray, FloatArray]:
        """(K, 3) UEs and (L, 3) access points in m."""
        users, access_points = self.on_the_ground(num_users, seed)
        access_points[:, 2] = self.height_above_users_m
        return users, access_points

    def draw(self, num_users: int, seed: int) -> Network:
        """One drop."""
        shadowing_bytes = 64 * check_integer("num_users", num_users) ** 2  # it pairs every two UEs
        check_network_fits(num_users, self.num_subarrays, math.prod(self.panel), shadowing_bytes)
        users, access_points = self.positions(num_users, seed)
        towards = self.between(users, access_points)
        gain = from_db(self.gain_at_1m_db + self._shadowing_db(users, seed))
        gain /= np.linalg.norm(towards, axis=-1) ** self.path_loss_exponent
        covariance = scattered_covariance(
            gain,
            towards,
            self.panel,
            self.antenna_spacing_wavelengths,
            self.angular_spread_deg if self.correlated else None,
        )
        return Network(
            np.zeros(covariance.shape[:3]), covariance, watts(self.power_dbm), watts(self.noise_dbm)
        )

    def _shadowing_db(self, users: FloatArray, seed: int) -> FloatArray:
        """(K, L), with correlation 2^(-distance / shadowing_distance_m) between UEs at one access point."""
        correlation = 2 ** (-np.linalg.norm(self.between(users, users), axis=-1) / self.shadowing_distance_m)
        try:  # a triangular root keeps the first UEs the same when more are added
            root = np.linalg.cholesky(correlation + 1e-10 * np.eye(len(users)))
        except np.linalg.LinAlgError:
            raise InputError(
                f"shadowing_distance_m={self.shadowing_distance_m:g}: no shadowing has that correlation in a "
                f"wrapped square of {self.area_side_m:g} m; lower it, or set wrap_around to false"
            ) from None
        white = generator(seed, Stream.NLOS_SHADOWING).standard_normal((len(users), self.num_subarrays))
        return np.asarray(self.nlos_shadowing_db * root @ white)


def draw_cell_free(num_users: int = 40, seed: int = 0, **scenario: Any) -> Network:
    """One drop of the cell-free book's network.

    Keywords are the settings of deployment=cell_free in docs/settings.md, without their prefix,
    and `correlated`.

    For one seed, the access points and the first UEs stay the same when `num_users` grows.
    """
    return from_keywords(CellFree, scenario).draw(num_users, seed)
