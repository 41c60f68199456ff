"""The parameters of the channel model, and drawing networks from them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlmimo.arrays import ComplexArray, FloatArray, IntArray
from xlmimo.channel import geometry
from xlmimo.channel.limits import check_fields, from_keywords
from xlmimo.channel.network import Network
from xlmimo.channel.propagation import from_db, los_probability, sector_gain, spherical_wave, watts
from xlmimo.channel.scattering import scattered_covariance
from xlmimo.checks import InputError, LinkError, check_array, check_integer
from xlmimo.memory import check_network_fits
from xlmimo.streams import Stream, generator


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Every number of the channel model. docs/model.md says where each default comes from."""

    num_subarrays: int = 16
    antennas: int | tuple[int, int] = 16  # per subarray: a count, or (columns, rows)
    subarray_spacing_m: float = 6.0
    array_height_m: float = 3.0
    wavelength_m: float = 0.05
    antenna_spacing_wavelengths: float = 0.5
    power_dbm: float = 20.0
    noise_dbm: float = -96.0
    user_height_m: float = 1.5
    area_width_m: float = 100.0  # along the array (y)
    area_depth_m: float = 50.0  # away from it (x)
    stand_off_m: float = 10.0
    gain_at_1m_db: float = -30.5
    los_certain_m: float = 18.0
    los_decay_m: float = 36.0
    los_shadowing_db: float = 3.0
    nlos_shadowing_db: float = 4.0
    path_loss_exponent: float = 4.0  # of the scattered paths
    angular_spread_deg: float = 10.0
    correlated: bool = True

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def subarray_positions(self) -> FloatArray:
        """(L, 3) centres in m."""
        return geometry.subarray_line(self.num_subarrays, self.subarray_spacing_m, self.array_height_m)

    def positions(self, num_users: int, seed: int) -> tuple[FloatArray, FloatArray]:
        """(K, 3) UEs and (L, 3) subarray centres in m."""
        return draw_positions(self, num_users, seed), self.subarray_positions

    def draw(self, num_users: int, seed: int) -> Network:
        """One drop."""
        self.check_fits(check_integer("num_users", num_users), self.num_subarrays)
        return network_at(draw_positions(self, num_users, seed), self, seed)

    def check_fits(self, num_users: int, num_subarrays: int) -> None:
        """Refuse a network too large for the memory."""
        check_network_fits(num_users, num_subarrays, math.prod(geometry.panel_shape(self.antennas)))


def draw_network(num_users: int = 16, seed: int = 0, **scenario: Any) -> Network:
    """One drop: UEs placed uniformly in front of the array.

    Keywords are the settings of deployment=xl_mimo in docs/settings.md, without their prefix,
    and `correlated`.

    For one seed, the first UEs stay the same when `num_users` grows, and positions, visibility and
    shadowing stay the same when the antennas, the powers or the correlation change.
    """
    return from_keywords(Scenario, scenario).draw(num_users, seed)


def draw_positions(scenario: Scenario, num_users: int, seed: int) -> FloatArray:
    """(K, 3) UE positions in m, uniform on the scenario's area."""
    depth, width = generator(seed, Stream.POSITIONS).random((check_integer("num_users", num_users), 2)).T
    x = scenario.stand_off_m + scenario.area_depth_m * depth
    y = scenario.area_width_m * (width - 0.5)
    return np.stack([x, y, np.full_like(x, scenario.user_height_m)], axis=1)


def network_at(
    user_positions: ArrayLike,
    scenario: Scenario,
    seed: int,
    *,
    subarray_positions: ArrayLike | None = None,
    azimuths_deg: FloatArray | None = None,
    power: ArrayLike | None = None,
) -> Network:
    """The channel model for UEs at (K, 3) positions in m; the seed draws visibility and shadowing.

    subarray_positions, (L, 3) in m, and power, (K,) in W, replace the scenario's.
    azimuths_deg: (L,) makes the subarrays sectors that face these directions, from +x towards +y. Sectors
        in one place share their visibility and shadowing.
    """
    users = _check_positions("user_positions", user_positions)
    centres = scenario.subarray_positions
    if subarray_positions is not None:
        centres = _check_positions("subarray_positions", subarray_positions)
    scenario.check_fits(len(users), len(centres))
    towards = users[:, None] - centres
    masts, pattern = np.arange(len(centres)), np.ones(towards.shape[:2])
    if azimuths_deg is not None:
        masts = (centres[:, None] == centres).all(axis=-1).argmax(axis=1)
        towards = geometry.seen_facing(towards, np.deg2rad(azimuths_deg))
        pattern = sector_gain(*geometry.direction(towards))
    return Network(
        _line_of_sight(towards, masts, scenario, seed) * np.sqrt(pattern)[..., None],
        _scattering(towards, masts, pattern, scenario, seed),
        watts(scenario.power_dbm) if power is None else power,
        watts(scenario.noise_dbm),
    )


def _check_positions(name: str, value: ArrayLike) -> FloatArray:
    positions = check_array(name, value, float)
    if positions.ndim != 2 or positions.shape[1] != 3 or len(positions) == 0:
        raise InputError(f"{name} has shape {positions.shape}: expected rows of (x, y, z)")
    return positions


def _line_of_sight(towards: FloatArray, masts: IntArray, scenario: Scenario, seed: int) -> ComplexArray:
    """(K, L, M) channel means from the (K, L, 3) vectors that point from subarrays to UEs.

    masts: (L,) the subarray whose random draws each one takes.
    """
    spacing_m = scenario.antenna_spacing_wavelengths * scenario.wavelength_m
    offsets = geometry.element_offsets(geometry.panel_shape(scenario.antennas), spacing_m)
    distance = np.linalg.norm(towards[:, :, None] - offsets, axis=-1)
    nearest = np.minimum(distance.min(axis=-1), np.linalg.norm(towards, axis=-1))
    if nearest.min() < scenario.wavelength_m:
        user, subarray = np.unravel_index(nearest.argmin(), nearest.shape)
        fault = (
            f"is on top of subarray {subarray} ({nearest.min():.3g} m away): "
            f"keep UEs at least a wavelength ({scenario.wavelength_m:g} m) from the antennas"
        )
        raise LinkError(f"UE {user}", fault, int(user), int(subarray))
    ground = np.linalg.norm(towards[..., :2], axis=-1)
    chance = los_probability(ground, scenario.los_certain_m, scenario.los_decay_m)
    visible = generator(seed, Stream.VISIBILITY).random(ground.shape)[:, masts] < chance
    shadowing = generator(seed, Stream.LOS_SHADOWING).normal(0, scenario.los_shadowing_db, ground.shape)
    amplitude = visible * np.sqrt(from_db(scenario.gain_at_1m_db + shadowing[:, masts]))
    return np.asarray(amplitude[..., None] * spherical_wave(distance, scenario.wavelength_m))


def _scattering(
    towards: FloatArray, masts: IntArray, pattern: FloatArray, scenario: Scenario, seed: int
) -> ComplexArray:
    """(K, L, M, M) covariances from the same, and the antennas' (K, L) gains towards the UEs."""
    distance = np.linalg.norm(towards, axis=-1)
    shadowing = generator(seed, Stream.NLOS_SHADOWING).normal(0, scenario.nlos_shadowing_db, distance.shape)
    gain = (
        pattern
        * from_db(scenario.gain_at_1m_db + shadowing[:, masts])
        / distance**scenario.path_loss_exponent
    )
    shape = geometry.panel_shape(scenario.antennas)
    spread_deg = scenario.angular_spread_deg if scenario.correlated else None
    return scattered_covariance(gain, towards, shape, scenario.antenna_spacing_wavelengths, spread_deg)
