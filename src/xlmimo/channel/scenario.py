"""The parameters of the channel model, and drawing networks from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlmimo.arrays import ComplexArray, FloatArray
from xlmimo.channel import geometry
from xlmimo.channel.network import Network
from xlmimo.channel.propagation import from_db, los_probability, spherical_wave, watts
from xlmimo.channel.scattering import local_scattering
from xlmimo.checks import InputError, check_array, check_flag, check_integer, check_number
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
        check_integer("num_subarrays", self.num_subarrays)
        geometry.panel_shape(self.antennas)
        check_flag("correlated", self.correlated)
        for name in ("subarray_spacing_m", "wavelength_m", "los_certain_m", "los_decay_m"):
            check_number(name, getattr(self, name), high=1e6, positive=True)
        for name in ("array_height_m", "user_height_m", "area_width_m", "area_depth_m", "stand_off_m"):
            check_number(name, getattr(self, name), 0, 1e6)
        for name in ("los_shadowing_db", "nlos_shadowing_db"):
            check_number(name, getattr(self, name), 0, 30)
        check_number("antenna_spacing_wavelengths", self.antenna_spacing_wavelengths, high=10, positive=True)
        check_number("power_dbm", self.power_dbm, -100, 100)
        check_number("noise_dbm", self.noise_dbm, -200, 100)
        check_number("gain_at_1m_db", self.gain_at_1m_db, -200, 50)
        check_number("path_loss_exponent", self.path_loss_exponent, 0, 10)
        check_number("angular_spread_deg", self.angular_spread_deg, 0, 180)

    @property
    def subarray_positions(self) -> FloatArray:
        """(L, 3) centres in m."""
        return geometry.subarray_line(self.num_subarrays, self.subarray_spacing_m, self.array_height_m)


def draw_network(num_users: int = 16, seed: int = 0, **scenario: Any) -> Network:
    """One drop: UEs placed uniformly in front of the array. Keywords are the fields of `Scenario`.

    For one seed, the first UEs stay the same when `num_users` grows, and positions, visibility and
    shadowing stay the same when the antennas, the powers or the correlation change.
    """
    known = Scenario.__dataclass_fields__
    if unknown := [name for name in scenario if name not in known]:
        raise InputError(f"{unknown[0]} is not a scenario keyword: use one of {', '.join(known)}")
    model = Scenario(**scenario)
    return network_at(draw_positions(model, num_users, seed), model, seed)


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
    power: ArrayLike | None = None,
) -> Network:
    """The channel model for UEs at (K, 3) positions in m; the seed draws visibility and shadowing.

    subarray_positions, (L, 3) in m, and power, (K,) in W, replace the scenario's.
    """
    users = _check_positions("user_positions", user_positions)
    centres = scenario.subarray_positions
    if subarray_positions is not None:
        centres = _check_positions("subarray_positions", subarray_positions)
    towards = users[:, None] - centres
    return Network(
        _line_of_sight(towards, scenario, seed),
        _scattering(towards, scenario, seed),
        watts(scenario.power_dbm) if power is None else power,
        watts(scenario.noise_dbm),
    )


def _check_positions(name: str, value: ArrayLike) -> FloatArray:
    positions = check_array(name, value, float)
    if positions.ndim != 2 or positions.shape[1] != 3 or len(positions) == 0:
        raise InputError(f"{name} has shape {positions.shape}: expected rows of (x, y, z)")
    return positions


def _line_of_sight(towards: FloatArray, scenario: Scenario, seed: int) -> ComplexArray:
    """(K, L, M) channel means from the (K, L, 3) vectors that point from subarrays to UEs."""
    spacing_m = scenario.antenna_spacing_wavelengths * scenario.wavelength_m
    offsets = geometry.element_offsets(geometry.panel_shape(scenario.antennas), spacing_m)
    distance = np.linalg.norm(towards[:, :, None] - offsets, axis=-1)
    nearest = np.minimum(distance.min(axis=-1), np.linalg.norm(towards, axis=-1))
    if nearest.min() < scenario.wavelength_m:
        user, subarray = np.unravel_index(nearest.argmin(), nearest.shape)
        raise InputError(
            f"UE {user} is on top of subarray {subarray} ({nearest.min():.3g} m away): "
            f"keep UEs at least a wavelength ({scenario.wavelength_m:g} m) from the antennas"
        )
    ground = np.linalg.norm(towards[..., :2], axis=-1)
    chance = los_probability(ground, scenario.los_certain_m, scenario.los_decay_m)
    visible = generator(seed, Stream.VISIBILITY).random(ground.shape) < chance
    shadowing = generator(seed, Stream.LOS_SHADOWING).normal(0, scenario.los_shadowing_db, ground.shape)
    amplitude = visible * np.sqrt(from_db(scenario.gain_at_1m_db + shadowing))
    return np.asarray(amplitude[..., None] * spherical_wave(distance, scenario.wavelength_m))


def _scattering(towards: FloatArray, scenario: Scenario, seed: int) -> ComplexArray:
    """(K, L, M, M) covariances from the same vectors."""
    distance = np.linalg.norm(towards, axis=-1)
    shadowing = generator(seed, Stream.NLOS_SHADOWING).normal(0, scenario.nlos_shadowing_db, distance.shape)
    gain = from_db(scenario.gain_at_1m_db + shadowing) / distance**scenario.path_loss_exponent
    shape = geometry.panel_shape(scenario.antennas)
    if not scenario.correlated:
        return np.asarray(gain[..., None, None] * np.eye(shape[0] * shape[1], dtype=complex))
    spread = np.deg2rad(scenario.angular_spread_deg)
    covariance = local_scattering(
        *geometry.direction(towards), shape, scenario.antenna_spacing_wavelengths, spread
    )
    covariance *= gain[..., None, None]
    return covariance
