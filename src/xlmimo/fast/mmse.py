"""The instantaneous SINR under MMSE of every realization in a batch, for any serving sets and weights."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmimo.arrays import BoolArray, ComplexArray, FloatArray, IntArray, energy, ratio
from xlmimo.fast.draws import batch_sizes, draw_angles, draw_white, turns_by
from xlmimo.fast.kernels import detection
from xlmimo.fast.kernels.algebra import pair_products
from xlmimo.fast.kernels.lanes import LANES, aligned, from_lanes, to_lanes
from xlmimo.fast.kernels.sampling import colour
from xlmimo.fast.linalg import padded_indices
from xlmimo.fast.wanted_sinrs import WantedSinrs, over_links, over_sets
from xlmimo.streams import Stream, generator

# A Gram matrix rounds an SINR by up to 1e-15 times the energies that `_detect` compares with this.
_STRONGEST_FOR_GRAM = 4e8
_USERS_PER_ANTENNA_FOR_GRAM = 1.25


@dataclass(frozen=True, eq=False)
class LocalDetection:
    """L-MMSE detection at each subarray, for the links that were asked for.

    slot: (U, L) each link's place in `t_diagonal` and `crosstalk` (see `kernels.detection`), or -1.
    """

    slot: IntArray
    t_diagonal: FloatArray
    crosstalk: FloatArray
    count: int

    @cached_property
    def sinr(self) -> FloatArray:
        """(N, U, L) local SINR (eq:dist:SINRkl_LMMSE with eq:dist:Zkl), 0 on the other links."""
        return _in_slots(self.t_diagonal, self.slot, self.count)

    def fused(self, weights: FloatArray, users: IntArray | None = None) -> FloatArray:
        """(N, U) exact SINR of the weighted sum of the local estimates (eq:dist:SINRk).

        weights: (U, L), or (N, U, L) to change them per realization; their scale does not matter.
        users: the UE of each row of `weights`, to try several rows for one UE.
        """
        users = np.arange(len(self.slot)) if users is None else users
        weights = np.broadcast_to(weights, (self.count, *weights.shape[-2:]))
        columns, real = padded_indices(weights.any(axis=0) & (self.slot[users] >= 0))
        links = np.where(real, self.slot[users[:, None], columns], -1)
        weight = to_lanes(weights[:, np.arange(len(users))[:, None], columns])
        powers = aligned(2, len(weight), len(users), LANES)
        detection.fuse(self.t_diagonal, self.crosstalk, users, links, weight, powers)
        return from_lanes(ratio(powers[0], powers[1]), self.count)


@dataclass(frozen=True, eq=False)
class Batch:
    """N realizations of the whitened estimates. Gram matrices are formed once and serve every receiver.

    channels: (blocks, L, U, M, 2, LANES). count: N. strength: (U, L) mean energy of each link.
    """

    channels: FloatArray
    count: int
    strength: FloatArray

    @classmethod
    def of(cls, channels: ComplexArray) -> "Batch":
        """A batch of given (N, U, L, M) whitened channels."""
        return cls(to_lanes(channels.swapaxes(1, 2)), len(channels), energy(channels).max(axis=0))

    def sinr(self, serving: BoolArray, operation: str, weights: FloatArray | None = None) -> FloatArray:
        """(N, U) under either operation. weights: (U, L) for the fusion, or None for the local SINRs."""
        if operation == "centralized":
            return self.centralized(serving)
        local = self.local(serving)
        return local.fused(serving * (local.sinr if weights is None else weights))

    def centralized(self, serving: BoolArray, users: IntArray | None = None) -> FloatArray:
        """(N, U) SINR under MMSE combining over each UE's subarrays (eq:cent:SINRk_MMSE).

        serving: (U, L), or (N, U, L) to change the sets per realization.
        users: the UE of each row of `serving`, to try several rows for one UE.
        """
        users = np.arange(serving.shape[-2]) if users is None else users
        if serving.ndim == 3:
            ever = np.asarray(serving.any(axis=0))
            wanted = WantedSinrs.of(ever, np.arange(len(users)), users, len(self.strength))
            weight = to_lanes(serving[:, ever.any(axis=1)])
        else:
            wanted, weight = over_sets(serving, users, len(self.strength)), None
        return _in_slots(self._detect(wanted, weight, with_crosstalk=False)[0], wanted.slot, self.count)

    def local(self, links: BoolArray | None = None) -> LocalDetection:
        """L-MMSE detection on the true entries of a (U, L) mask; by default on all links."""
        wanted = over_links(np.ones(self.strength.shape, dtype=bool) if links is None else links)
        return LocalDetection(wanted.slot, *self._detect(wanted, None, with_crosstalk=True), self.count)

    @cached_property
    def _gram(self) -> FloatArray:
        blocks, subarrays, users = self.channels.shape[:3]
        gram = aligned(blocks, subarrays, users, users, 2, LANES)
        for block in range(blocks):
            detection.gram_matrices(self.channels[block], gram[block])
        return gram

    def _detect(
        self, wanted: WantedSinrs, weight: FloatArray | None, *, with_crosstalk: bool
    ) -> tuple[FloatArray, FloatArray]:
        """The diagonal of T and the crosstalk of every block, by the cheapest route that keeps the digits."""
        blocks, _, users, antennas = self.channels.shape[:4]
        sets, targets = wanted.sets, wanted.targets
        count = int(np.count_nonzero(targets))
        t_diagonal = aligned(blocks, count, 2, LANES)
        crosstalk = aligned(blocks, count if with_crosstalk else 0, users, 2, LANES)
        if count == 0:
            return t_diagonal, crosstalk
        size = antennas * int(sets.sum(axis=1).max())
        energies = sets @ self.strength.T
        total = energies.sum(axis=1).max()

        if max(energies.max(), total / np.sqrt(size)) <= _STRONGEST_FOR_GRAM:
            if weight is None and users > _USERS_PER_ANTENNA_FOR_GRAM * size:
                self._in_antenna_domain(wanted, size, t_diagonal, crosstalk)
            else:
                self._in_user_domain(sets, targets, weight, None, t_diagonal, crosstalk)
            # A UE's energy over its SINR is the interference in its direction, at most the total.
            if total <= _STRONGEST_FOR_GRAM or np.all(
                energies[targets] <= _STRONGEST_FOR_GRAM * _sinr(t_diagonal, self.count)
            ):
                return t_diagonal, crosstalk
        self._in_user_domain(
            sets, targets, weight, aligned(users, size + users, 2, LANES), t_diagonal, crosstalk
        )
        return t_diagonal, crosstalk

    def _in_antenna_domain(
        self, wanted: WantedSinrs, size: int, t_diagonal: FloatArray, crosstalk: FloatArray
    ) -> None:
        blocks, subarrays, users, antennas = self.channels.shape[:4]
        pairs, slots = wanted.pairs
        products = aligned(len(pairs), antennas, antennas, 2, LANES)
        work = aligned(users, size, 2, LANES), aligned(size, size, 2, LANES), aligned(size, LANES)
        by_antenna = aligned(subarrays, antennas, users, 2, LANES)
        for block in range(blocks):
            by_antenna[:] = self.channels[block].swapaxes(1, 2)
            pair_products(by_antenna, pairs, products)
            detection.in_antenna_domain(
                by_antenna,
                wanted.sets,
                wanted.targets,
                slots,
                products,
                *work,
                t_diagonal[block],
                crosstalk[block],
            )

    def _in_user_domain(
        self,
        sets: BoolArray,
        targets: BoolArray,
        weight: FloatArray | None,
        rows: FloatArray | None,
        t_diagonal: FloatArray,
        crosstalk: FloatArray,
    ) -> None:
        """From Gram matrices; or, given `rows` to work in, in square-root form."""
        blocks, _, users = self.channels.shape[:3]
        weight = np.ones((1, *sets.shape, LANES)) if weight is None else weight
        factors = aligned(2, users, users, 2, LANES), aligned(users, LANES)
        for block in range(blocks):
            inputs, outputs = (
                (sets, targets, weight[block % len(weight)]),
                (t_diagonal[block], crosstalk[block]),
            )
            if rows is None:
                detection.in_user_domain(self._gram[block], *inputs, *factors, *outputs)
            else:
                detection.in_square_root_form(self.channels[block], *inputs, rows, *factors, *outputs)


def sample_estimates(
    los: ComplexArray,
    root: ComplexArray,
    pilots: IntArray,
    known_phase_deg: float,
    realizations: int,
    seed: int,
    stream: Stream,
) -> Iterator[Batch]:
    """Batches of los + root z, for (U, L, M) and (U, L, M, M) whitened moments and a white z per pilot."""
    users, subarrays, antennas = los.shape
    used, group = np.unique(pilots, return_inverse=True)
    sources = [generator(seed, stream, pilot) for pilot in used.tolist()]
    phases = generator(seed, stream, 0, 5)
    strength = energy(los) + energy(root, 2)
    for count in batch_sizes(realizations, subarrays * users * max(users, antennas)):
        white = draw_white(sources, count, subarrays, antennas)
        turns = turns_by(draw_angles(phases, known_phase_deg, count, users, subarrays), np.arange(users))
        channels = aligned(len(white), subarrays, users, antennas, 2, LANES)
        colour(los, turns, root, False, white, group, channels)
        yield Batch(channels, count, strength)


def _in_slots(t_diagonal: FloatArray, slot: IntArray, count: int) -> FloatArray:
    """(N, *slot.shape) SINR, and 0 where the slot is -1."""
    sinr = np.zeros((count, t_diagonal.shape[1] + 1))
    sinr[:, :-1] = _sinr(t_diagonal, count)
    return sinr.take(slot, axis=1)


def _sinr(t_diagonal: FloatArray, count: int) -> FloatArray:
    """(N, n) SINR = (1 - T_kk) / T_kk."""
    return from_lanes(ratio(t_diagonal[:, :, 1], t_diagonal[:, :, 0]), count)
