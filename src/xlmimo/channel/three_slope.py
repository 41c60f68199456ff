"""The network of Ngo et al., Cell-Free Massive MIMO Versus Small Cells (2017)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmimo.arrays import FloatArray
from xlmimo.channel.limits import from_keywords
from xlmimo.channel.network import Network
from xlmimo.channel.propagation import from_db, watts
from xlmimo.channel.square import Square
from xlmimo.checks import InputError, check_integer
from xlmimo.memory import check_network_fits
from xlmimo.streams import Stream, generator


@dataclass(frozen=True, kw_only=True)
class ThreeSlope(Square):
    """Every number of the three-slope deployment. There is no LoS, and antennas are uncorrelated."""

    antennas: int | tuple[int, int] = 1
    array_height_m: float = 15.0
    power_dbm: float = 20.0
    noise_dbm: float = -91.965  # 290 K, 20 MHz and a noise figure of 9 dB
    user_height_m: float = 1.65
    carrier_mhz: float = 1900.0
    flat_within_m: float = 10.0  # d0
    free_space_within_m: float = 50.0  # d1
    nlos_shadowing_db: float = 8.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.array_height_m == 0:
            raise InputError("array_height_m=0: the three-slope model needs access points above the ground")
        if self.flat_within_m > self.free_space_within_m:
            raise InputError(
                f"flat_within_m={self.flat_within_m:g}: must be at most "
                f"free_space_within_m={self.free_space_within_m:g}"
            )

    @property
    def loss_at_1km_db(self) -> float:
        """Of the Hata-COST231 model: 140.7 by default."""
        carrier = math.log10(self.carrier_mhz)
        user_gain_db = (1.1 * carrier - 0.7) * self.user_height_m - (1.56 * carrier - 0.8)
        return 46.3 + 33.9 * carrier - 13.82 * math.log10(self.array_height_m) - user_gain_db

    def positions(self, num_users: int, seed: int) -> tuple[FloatArray, FloatArray]:
        """(K, 3) UEs and (L, 3) access points in m."""
        users, access_points = self.on_the_ground(num_users, seed)
        users[:, 2], access_points[:, 2] = self.user_height_m, self.array_height_m
        return users, access_points

    def draw(self, num_users: int, seed: int) -> Network:
        """One drop. The path loss has the exponents 0, 2 and 3.5, and only the last has shadowing."""
        antennas = math.prod(self.panel)
        check_network_fits(check_integer("num_users", num_users), self.num_subarrays, antennas)
        ground_m = np.linalg.norm(self.between(*self.on_the_ground(num_users, seed)), axis=-1)
        shadowing_db = generator(seed, Stream.NLOS_SHADOWING).normal(
            0, self.nlos_shadowing_db, ground_m.shape
        )
        gain_db = (
            -self.loss_at_1km_db
            - 20 * np.log10(np.maximum(ground_m, self.flat_within_m) / 1000)
            - 15 * np.log10(np.maximum(ground_m, self.free_space_within_m) / 1000)
            + shadowing_db * (ground_m > self.free_space_within_m)
        )
        covariance = from_db(gain_db)[..., None, None] * np.eye(antennas)
        return Network(
            np.zeros(covariance.shape[:3]), covariance, watts(self.power_dbm), watts(self.noise_dbm)
        )


def draw_three_slope(num_users: int = 40, seed: int = 0, **scenario: Any) -> Network:
    """One drop of the network of Ngo et al. (2017).

    Keywords are the settings of deployment=three_slope in docs/settings.md, without their prefix.

    For one seed, the access points and the first UEs stay the same when `num_users` grows.
    """
    return from_keywords(ThreeSlope, scenario).draw(num_users, seed)
