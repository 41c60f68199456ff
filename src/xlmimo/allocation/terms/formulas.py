"""The SE as a function of the data powers, with pilots, serving sets and combining vectors held.

Powers are in W, and every coefficient is divided by the noise, so that the noise is 1 and single precision
suffices. All arrays may have leading axes for many networks, against which those of the powers broadcast.
They may be NumPy's or PyTorch's. A UE that is not scheduled has coefficients of 0.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from xlmimo.allocation.terms.tensors import Array, alike, library_of, pick, root
from xlmimo.arrays import FloatArray
from xlmimo.checks import InputError, check_watts


@dataclass(frozen=True, eq=False, kw_only=True)
class Terms(ABC):
    """What both kinds of terms offer.

    budget: (B,) in W, of each UE in the uplink and of each subarray in the downlink.
    prelog: the share of a block that carries data.
    exact: whether `se` is the scheme's own SE at all powers, with nothing sampled and nothing frozen.
    """

    budget: Array
    prelog: Array
    exact: Array

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """That of one network's powers: (K,) or (K, L)."""

    @abstractmethod
    def sinr(self, power: Array) -> Array:
        """(..., K)."""

    @abstractmethod
    def radiated(self, power: Array) -> Array:
        """(..., B) the mean power in W that counts against each budget."""

    @abstractmethod
    def project(self, power: Array) -> Array:
        """Feasible powers: 0 where negative or not served, and scaled down where a budget is exceeded."""

    def se(self, power: Array) -> Array:
        """(..., K) in bit/s/Hz."""
        sinr, prelog = alike(self.sinr(power), self.prelog)
        return prelog[..., None] * library_of(sinr).log1p(sinr) / math.log(2)

    def _beside(self, power: Array, *coefficients: Array, signed: bool = False) -> list[Array]:
        """The checked powers without negative entries, then the coefficients as arrays of their kind."""
        power, *rest = alike(power, *coefficients)
        networks, axes = tuple(self.budget.shape[:-1]), len(self.shape)
        pairs = zip(reversed(power.shape[:-axes]), reversed(networks), strict=False)
        if tuple(power.shape[-axes:]) != self.shape or any(1 != a != b != 1 for a, b in pairs):
            expected = ", ".join(map(str, (*networks, *self.shape)))
            raise InputError(f"power has shape {tuple(power.shape)}: these terms take (..., {expected})")
        if not signed and library_of(power) is np:  # a look into a tensor would stall its device
            check_watts("power", power)
        return [power.clip(0), *rest]

    def _cuts(self, power: Array) -> Array:
        """(..., B) the factors, at most 1, that bring each transmitter within its budget."""
        radiated, budget = alike(self.radiated(power), self.budget)
        xp, over = library_of(radiated), radiated > budget
        return xp.where(over, budget / xp.where(over, radiated, 1), 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class UserTerms(Terms):
    """One power q_k per UE: the uplink, and the centralized downlink (the book's (7.1) and (7.12)).

    SINR_k = signal[k] q_k / (sum of interference[k, i] q_i + 1), under shares @ q <= budget.

    signal: (K,) and interference: (K, K), per W.
    shares: (B, K) the part of each UE's power that a transmitter sends: in the uplink 1 on the diagonal.
    """

    signal: Array
    interference: Array
    shares: Array

    @property
    def shape(self) -> tuple[int, ...]:
        """(K,)."""
        return (self.signal.shape[-1],)

    def sinr(self, power: Array) -> Array:
        """(..., K) from (..., K)."""
        power, signal, interference = self._beside(power, self.signal, self.interference)
        return signal * power / (library_of(power).einsum("...ki,...i->...k", interference, power) + 1)

    def radiated(self, power: Array) -> Array:
        """See `Terms`."""
        power, shares = self._beside(power, self.shares)
        return library_of(power).einsum("...bk,...k->...b", shares, power)

    def project(self, power: Array) -> Array:
        """See `Terms`. A UE takes the deepest cut among its transmitters."""
        power, shares = self._beside(power, self.shares, signed=True)
        xp = library_of(power)
        cuts = xp.amin(xp.where(shares > 0, self._cuts(power)[..., None], 1), -2)
        return power * cuts * (shares > 0).any(-2)


@dataclass(frozen=True, eq=False, kw_only=True)
class LinkTerms(Terms):
    """One power per serving link: the distributed downlink (the book's (7.23) to (7.26)).

    A UE's links fill the first of S slots. With y[i, s] the square root of the power in UE i's slot s,

        SINR_k = (signal[k] @ y[k])^2 / (sum of (coherent[k, r, i] @ y[i])^2 + sum of variance[k] y^2 + 1).

    serving: (K, L) bool, the links that may carry power.
    subarrays: (K, S) each slot's subarray, or -1 for an empty slot, whose coefficients are 0.
    signal: (K, S). variance: (K, K, S).
    coherent: (K, R, K, S). The R parts are the real and any imaginary part of the mean gain, and more if the
        UEs distort their pilots.
    """

    serving: Array
    subarrays: Array
    signal: Array
    coherent: Array
    variance: Array

    @property
    def shape(self) -> tuple[int, ...]:
        """(K, L)."""
        return tuple(self.serving.shape[-2:])

    def sinr(self, power: Array) -> Array:
        """(..., K) from (..., K, L). Power on a link that does not serve is not sent."""
        power, signal, coherent, variance = self._beside(power, self.signal, self.coherent, self.variance)
        xp, power = library_of(power), pick(power, self.subarrays)
        y = root(power)
        rest = (xp.einsum("...kris,...is->...kri", coherent, y) ** 2).sum((-2, -1))
        return (signal * y).sum(-1) ** 2 / (rest + xp.einsum("...kis,...is->...k", variance, power) + 1)

    def radiated(self, power: Array) -> Array:
        """See `Terms`."""
        power, serving = self._beside(power, self.serving)
        return (power * serving).sum(-2)

    def project(self, power: Array) -> Array:
        """See `Terms`. These are the nearest feasible amplitudes."""
        power, serving = self._beside(power, self.serving, signed=True)
        return power * serving * self._cuts(power)[..., None, :]

    def spread(self, by_slot: Array) -> FloatArray:
        """One network's (K, L) powers from its (K, S) powers by slot, in NumPy."""
        table = np.zeros(self.shape)
        table[self.serving] = np.asarray(by_slot)[self.subarrays >= 0]
        return table
