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
from xlmimo.fast.kernels.lanes import LANES, aligned
from xlmimo.fast.kernels.layout import from_lanes
from xlmimo.streams import Stream, generator

_BATCH_BYTES = 2**21  # larger batches leave the cache, and smaller ones spend their time in Python
_LARGEST_BATCH = 512


@dataclass(frozen=True, eq=False)
class Statistics:
    """What it takes to sample U channels, send their pilots and estimate them, in units of the noise.

    los: (U, L, M). covariance_root: (U, L, M, M), lower triangular. links: J.
    pilots: (U,). group: (U,) each UE's place among the pilots in use.
    boost: (U,) each pilot's power over its data's, or None if they are equal.
    place: (U,) where each UE's numbers are. UEs take them by strength, so that their order does not matter.
    mean, root, filters: of the estimates, as in `link.estimation.Estimates`.
    """

    impairments: Impairments
    los: ComplexArray
    covariance_root: ComplexArray
    pilots: IntArray
    group: IntArray
    pilot_length: int
    boost: FloatArray | None
    links: int
    place: IntArray
    mean: ComplexArray
    root: ComplexArray
    filters: ComplexArray


class Draws(NamedTuple):
    """Numbers for one batch, in lanes (`kernels.layout`). All but the turns are CN(0, 1).

    scattering: (blocks, U, L, M). noise: (P, blocks, L, M), one for each pilot in use.
    turns, known_turns: (blocks, U, L), exp(j theta) by which each LoS turns without and with the receiver
        knowing it, or None if it does not.
    distortion: (blocks, P, U), what each UE adds to each pilot, or None without its EVM.
    innovation: on an ideal network, the white vectors z that the estimates must have, shaped as `noise`.
        They are those of `sample_estimates`, so that one seed gives every combiner the same estimates.
    """

    scattering: FloatArray
    noise: FloatArray
    turns: FloatArray | None
    known_turns: FloatArray | None
    distortion: FloatArray | None
    innovation: FloatArray | None


def draw(statistics: Statistics, realizations: int, seed: int, stream: Stream) -> Iterator[tuple[int, Draws]]:
    """Each batch's size and numbers. Allocations of the same UEs get the same scattering and phases."""
    impairments, (users, subarrays, antennas) = statistics.impairments, statistics.los.shape
    by_pilot = [generator(seed, stream, pilot) for pilot in np.unique(statistics.pilots).tolist()]
    scattering, phases, distortion, spare, known = (generator(seed, stream, 0, part) for part in range(1, 6))
    for count in batch_sizes(
        realizations, users * max(subarrays * antennas, statistics.links, users), _LARGEST_BATCH
    ):
        blocks = math.ceil(count / LANES)
        noise, innovation = draw_white(by_pilot, count, subarrays, antennas), None
        if not impairments:
            other = _white(spare, blocks, len(by_pilot), subarrays, antennas)
            noise, innovation = np.ascontiguousarray(other.swapaxes(0, 1)), noise
        draws = Draws(
            _white(scattering, blocks, users, subarrays, antennas),
            noise,
            draw_turns(phases, impairments.los_phase_deg, blocks, users, subarrays),
            draw_turns(known, impairments.known_phase_deg, blocks, users, subarrays),
            _white(distortion, blocks, len(by_pilot), users) if impairments.ue_evm else None,
            innovation,
        )
        yield count, draws


def random_numbers(
    statistics: Statistics, realizations: int, seed: int, stream: Stream
) -> dict[str, ComplexArray]:
    """The `Draws` that apply, by name, with the N realizations as first axis and the UEs in their order."""
    parts: dict[str, list[ComplexArray]] = {}
    for count, draws in draw(statistics, realizations, seed, stream):
        for name, lanes in draws._asdict().items():
            if lanes is not None and name in ("noise", "innovation"):
                parts.setdefault(name, []).append(from_lanes(lanes.swapaxes(0, 1), count))
            elif lanes is not None:
                ordered = lanes.take(statistics.place, axis=2 if name == "distortion" else 1)
                parts.setdefault(name, []).append(from_lanes(ordered, count))
    return {name: np.concatenate(batches) for name, batches in parts.items()}


def batch_sizes(realizations: int, entries: int, largest: int = 2**31) -> Iterator[int]:
    """Split the realizations, each of which takes `entries` complex numbers of memory."""
    size = min(LANES * max(1, _BATCH_BYTES // (16 * LANES * entries)), largest)
    return (min(size, realizations - start) for start in range(0, realizations, size))


def draw_white(sources: list[np.random.Generator], count: int, subarrays: int, antennas: int) -> FloatArray:
    """(sources, blocks, L, M, 2, LANES) CN(0, 1) samples for `count` realizations."""
    white = aligned(len(sources), math.ceil(count / LANES), subarrays, antennas, 2, LANES)
    for source, samples in zip(sources, white, strict=True):
        _fill(source, samples)
    return white


def _white(source: np.random.Generator, *shape: int) -> FloatArray:
    return _fill(source, aligned(*shape, 2, LANES))


def _fill(source: np.random.Generator, samples: FloatArray) -> FloatArray:
    box_muller(source.bit_generator.random_raw(samples.size // 2), samples.reshape(-1))
    return samples


def draw_turns(source: np.random.Generator, largest_deg: float, *shape: int) -> FloatArray | None:
    """(*shape, 2, LANES) exp(j theta) for uniform angles, or None if they are all 0."""
    if not largest_deg:
        return None
    angles = math.radians(largest_deg) * source.uniform(-1, 1, (*shape, LANES))
    return np.stack([np.cos(angles), np.sin(angles)], axis=-2)


def turning(turns: FloatArray, vectors: ComplexArray) -> FloatArray:
    """(blocks, L, U, M, 2, LANES) what (blocks, U, L) turns add to (blocks, U, L, M, LANES) LoS vectors."""
    change = ((turns[..., :1, :] - 1 + 1j * turns[..., 1:, :]) * vectors).swapaxes(1, 2)
    return np.stack([change.real, change.imag], axis=-2)
