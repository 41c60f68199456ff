"""The random numbers behind the fading, in batches of bounded size.

The reference and the kernels read the same numbers, so they can be compared digit by digit. More
realizations extend fewer, and each pilot has its own stream, which all allocations under one seed share.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, IntArray
from xlmimo.channel.impairments import Impairments
from xlmimo.fast.kernels.gaussian import box_muller
from xlmimo.fast.kernels.lanes import LANES, aligned, complex_from_lanes
from xlmimo.streams import Stream, generator

_BATCH_BYTES = 2**21  # larger batches leave the cache, and smaller ones spend their time in Python
_LARGEST_BATCH = 512
_ABSENT = np.empty((0, 0, 0, 2, LANES))


@dataclass(frozen=True, eq=False)
class Statistics:
    """What it takes to sample U channels, send their pilots and estimate them, in units of the noise.

    los: (U, L, M). covariance_root: (U, L, M, M), lower triangular. links: J.
    pilots: (U,). group: (U,) each UE's place among the pilots in use. pilot_gain: as in `link.model.Model`.
    boost: (U,) each pilot's power over its data's, or None if they are equal.
    place: (U,) where each UE's numbers are. UEs take them by strength, so that their order does not matter.
    mean, root, filters: of the estimates, as in `link.estimation.Estimates`.
    """

    impairments: Impairments
    los: ComplexArray
    covariance_root: ComplexArray
    pilots: IntArray
    group: IntArray
    pilot_gain: float
    boost: FloatArray | None
    links: int
    place: IntArray
    mean: ComplexArray
    root: ComplexArray
    filters: ComplexArray


class Draws(NamedTuple):
    """Numbers for one batch, in lanes. All but the turns are CN(0, 1). One that does not apply has no blocks.

    scattering: (blocks, U, L, M), with each UE at its `place`. noise: (blocks, P, L, M), for the P pilots.
    turns: (blocks, U, L), exp(j theta) by which each LoS turns. known_turns: what the receiver knows of that.
    distortion: (blocks, P, U), what each UE adds to each pilot.
    innovation: on an ideal network, the white vectors z that the estimates must have, shaped as `noise`.
        They are those of `sample_estimates`, so that one seed gives every combiner the same estimates.
    """

    scattering: FloatArray
    noise: FloatArray
    turns: FloatArray
    known_turns: FloatArray
    distortion: FloatArray
    innovation: FloatArray


def draw(statistics: Statistics, realizations: int, seed: int, stream: Stream) -> Iterator[tuple[int, Draws]]:
    """Each batch's size and numbers. Allocations of the same UEs get the same scattering and phases."""
    impairments, place = statistics.impairments, statistics.place
    by_pilot = [generator(seed, stream, pilot) for pilot in np.unique(statistics.pilots).tolist()]
    scattering, phases, distortion, spare, known = (generator(seed, stream, 0, part) for part in range(1, 6))
    (users, subarrays, antennas), pilots = statistics.los.shape, len(by_pilot)
    entries = users * max(subarrays * antennas, statistics.links, users)
    for count in batch_sizes(realizations, entries, _LARGEST_BATCH):
        noise, innovation = draw_white(by_pilot, count, subarrays, antennas), _ABSENT
        if not impairments:
            noise, innovation = _white(spare, count, pilots, subarrays, antennas), noise
        angles = draw_angles(phases, impairments.los_phase_deg, count, users, subarrays)
        known_angles = draw_angles(known, impairments.known_phase_deg, count, users, subarrays)
        draws = Draws(
            _white(scattering, count, users, subarrays, antennas),
            noise,
            turns_by(angles + known_angles, place),
            turns_by(known_angles, place),
            _white(distortion, count, pilots, users).take(place, axis=2) if impairments.ue_evm else _ABSENT,
            innovation,
        )
        yield count, draws


def random_numbers(
    statistics: Statistics, realizations: int, seed: int, stream: Stream
) -> dict[str, ComplexArray]:
    """The `Draws` that apply, by name, with the N realizations as first axis and the UEs in their order."""
    parts = zip(*(draws for _, draws in draw(statistics, realizations, seed, stream)), strict=True)
    lanes = dict(zip(Draws._fields, map(np.concatenate, parts), strict=True))
    lanes["scattering"] = lanes["scattering"][:, statistics.place]
    return {name: complex_from_lanes(each, realizations) for name, each in lanes.items() if len(each)}


def batch_sizes(realizations: int, entries: int, largest: int = 2**31) -> Iterator[int]:
    """Split the realizations, each of which takes `entries` complex numbers of memory."""
    size = min(LANES * max(1, _BATCH_BYTES // (16 * LANES * entries)), largest)
    return (min(size, realizations - start) for start in range(0, realizations, size))


def draw_white(sources: list[np.random.Generator], count: int, *shape: int) -> FloatArray:
    """(blocks, sources, *shape, 2, LANES) CN(0, 1) samples for `count` realizations."""
    blocks, words = math.ceil(count / LANES), math.prod(shape) * LANES
    white = aligned(blocks, len(sources), 2 * words)
    for place, source in enumerate(sources):
        box_muller(source.bit_generator.random_raw(blocks * words).reshape(blocks, words), place, white)
    return white.reshape(blocks, len(sources), *shape, 2, LANES)


def _white(source: np.random.Generator, count: int, *shape: int) -> FloatArray:
    return draw_white([source], count, *shape)[:, 0]


def draw_angles(source: np.random.Generator, largest_deg: float, count: int, *shape: int) -> FloatArray:
    """(blocks, *shape, LANES) uniform angles in radians, or a single 0 if they cannot differ from it."""
    if not largest_deg:
        return np.zeros(())
    return math.radians(largest_deg) * source.uniform(-1, 1, (math.ceil(count / LANES), *shape, LANES))


def turns_by(angles: FloatArray, order: IntArray) -> FloatArray:
    """(blocks, U, L, 2, LANES) exp(j theta) with the UEs in this order, or no blocks if nothing turns."""
    if not angles.any():
        return _ABSENT
    return np.stack([np.cos(angles), np.sin(angles)], axis=-2).take(order, axis=1)
