"""MMSE, P-MMSE and P-RZF vectors for batch after batch."""

import numpy as np

from xlmimo.arrays import BoolArray, ComplexArray
from xlmimo.fast.channels import Channels
from xlmimo.fast.kernels.algebra import pair_products
from xlmimo.fast.kernels.combining import regularised_vectors
from xlmimo.fast.kernels.lanes import LANES, aligned, complex_from_lanes
from xlmimo.fast.linalg import subarray_pairs
from xlmimo.fast.links import Links


class RegularisedCombiner:
    """Holds the work space of `kernels.combining.regularised_vectors`, which explains the arguments."""

    def __init__(
        self,
        links: Links,
        masks: tuple[BoolArray, BoolArray, BoolArray],
        errors: ComplexArray,
        distortion: float,
    ) -> None:
        (users, subarrays), (width, antennas) = links.serving.shape, errors.shape[1:3]
        size = width * antennas
        side = min(size, users)
        whitened = (
            aligned(subarrays, antennas, antennas, 2, LANES),
            aligned(subarrays, antennas, LANES),
            aligned(subarrays, users, antennas, 2, LANES),
        )
        stacked, matrix, mixtures, rows = (
            aligned(entries, 2, LANES) for entries in (users * size, side * side, side * side, users * size)
        )
        work = stacked, matrix, aligned(side, LANES), mixtures, rows
        sets, counted, _ = masks
        overlap = sets.sum() > sets.any(axis=0).sum()
        self._pairs, slots = subarray_pairs(sets if overlap and counted.all() and size <= users else sets[:0])
        self._products = aligned(len(self._pairs), antennas, antennas, 2, LANES)
        self._arguments = masks, errors, distortion, links.index, self._products, slots, whitened, work
        self._shape = len(links.users), antennas, 2, LANES

    def __call__(self, estimates: Channels) -> ComplexArray:
        """(N, J, M) the part v_kl of each serving link."""
        vectors = aligned(len(estimates.lanes), *self._shape)
        for block, out in zip(estimates.lanes, vectors, strict=True):
            if len(self._pairs):
                pair_products(np.ascontiguousarray(block.swapaxes(1, 2)), self._pairs, self._products)
            regularised_vectors(block, *self._arguments, out)
        return complex_from_lanes(vectors, estimates.count)
