"""Combining vectors. In the downlink they are the precoders' directions.

A combiner is a function from the `View` of a set of subarrays to (N, A, U) vectors, one column per UE.
Centralized operation calls it for each UE's serving set, and distributed operation for each subarray. So one
formula is MMSE and L-MMSE, and another is P-MMSE and LP-MMSE.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from xlmimo.arrays import BoolArray, ComplexArray, IntArray
from xlmimo.checks import InputError, check_choice
from xlmimo.fast import Channels, RegularisedCombiner, distinct_rows, padded_indices, weighted_sums
from xlmimo.link.model import Model


@dataclass(frozen=True, eq=False)
class View:
    """What a set of subarrays with A antennas in all knows. Every UE's power is 1, as is the noise.

    estimates: (N, A, U), a column for each scheduled UE in each of N realizations.
    served: (U,) bool, the UEs that any of these subarrays serves.
    subarrays: their indices in the network.
    """

    estimates: ComplexArray
    served: BoolArray
    subarrays: IntArray
    model: Model

    def error(self, users: BoolArray | None = None) -> ComplexArray:
        """(A, A) sum of the estimation errors' covariances over a (U,) mask; by default over all UEs."""
        if users is None:
            return np.asarray(block_diag(*self.model.total_error[self.subarrays]))
        return np.asarray(block_diag(*self.model.errors[:, self.subarrays][users].sum(axis=0)))


Combiner = str | Callable[[View], Any]


COMBINERS = ("mmse", "p_mmse", "p_rzf", "mr")  # `reference.combine` has their formulas


def check_combiner(name: str, value: object) -> None:
    """Refuse what is neither a function nor one of our names."""
    if not callable(value):
        try:
            check_choice(name, value, COMBINERS)
        except InputError as error:
            raise InputError(f"{error}, or a function") from None


def name_of(combiner: Combiner) -> str:
    """For messages; a `functools.partial` goes by its function."""
    function = getattr(combiner, "func", combiner)
    return combiner if isinstance(combiner, str) else getattr(function, "__name__", type(function).__name__)


@dataclass(frozen=True, eq=False)
class Combining:
    """One combiner under one operation: which subarrays work together, and for whom."""

    model: Model
    combiner: Combiner
    operation: str

    @cached_property
    def sets(self) -> BoolArray:
        """(G, L) the subarrays that combine jointly."""
        serving = self.model.links.serving
        if self.operation == "distributed":
            return np.asarray(np.eye(serving.shape[1], dtype=bool)[serving.any(axis=0)])
        return distinct_rows(serving[serving.any(axis=1)])[0]

    @cached_property
    def served(self) -> BoolArray:
        """(G, U) the UEs that any subarray of each set serves."""
        return self.model.links.neighbours(self.sets)

    @cached_property
    def targets(self) -> BoolArray:
        """(G, U) the UEs whose vectors come from each set."""
        if self.operation == "distributed":
            return self.served
        return np.asarray((self.sets[:, None] == self.model.links.serving).all(axis=2))

    def vectors(self, estimates: Channels) -> ComplexArray:
        """(N, J, M) the part v_kl of each serving link."""
        if callable(self.combiner):
            return self._by_function(self.combiner, estimates.array)
        return estimates.at(self.model.links) if self.combiner == "mr" else self._regularised(estimates)

    @cached_property
    def _regularised(self) -> RegularisedCombiner:
        """MMSE counts all UEs and their errors, P-MMSE the served ones, and P-RZF those without errors."""
        model, members, counted = self.model, padded_indices(self.sets)[0], self.served
        if self.combiner == "mmse":
            counted, errors = np.ones_like(counted), model.total_error[members]
        elif self.combiner == "p_mmse":
            errors = weighted_sums(model.errors, counted.astype(float), members)
        else:
            errors = np.zeros_like(model.total_error[members])
        masks = self.sets, counted, self.targets
        return RegularisedCombiner(model.links, masks, model.with_distortion(errors), model.distortion)

    def _by_function(self, function: Callable[[View], Any], estimates: ComplexArray) -> ComplexArray:
        count, users, _, antennas = estimates.shape
        links = self.model.links
        vectors = np.empty((count, len(links.users), antennas), dtype=complex)
        for members, served, targets in zip(self.sets, self.served, self.targets, strict=True):
            stacked = estimates[:, :, members].reshape(count, users, -1).swapaxes(1, 2)
            view = View(stacked, served.copy(), np.flatnonzero(members), self.model)
            columns = _checked(function, view, targets).swapaxes(1, 2)
            vectors[:, links.index[targets][:, members].ravel()] = columns.reshape(count, -1, antennas)
        return vectors


def _checked(function: Callable[[View], Any], view: View, targets: BoolArray) -> ComplexArray:
    """The targets' columns. What a user's function does wrong is reported in one line."""
    culprit = f"the combiner {name_of(function)}"
    try:
        vectors = np.asarray(function(view))
    except Exception as error:
        reason = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"{culprit} raised {reason}") from error
    if vectors.shape != view.estimates.shape or vectors.dtype.kind not in "iufc":
        raise InputError(
            f"{culprit} returned {vectors.dtype} values of shape {vectors.shape}: expected numbers in "
            f"the shape of view.estimates, (realizations, antennas, UEs) = {view.estimates.shape}"
        )
    if not np.isfinite(vectors[..., targets]).all():
        raise InputError(f"{culprit} returned NaN or infinity at subarrays {view.subarrays.tolist()}")
    return np.asarray(vectors[..., targets])
