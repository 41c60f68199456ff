"""True channels and their estimates, and what combining vectors collect from them."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, IntArray
from xlmimo.fast.draws import Draws, Statistics, draw, turning
from xlmimo.fast.kernels import pilots
from xlmimo.fast.kernels.combining import add_gains, add_local_sums
from xlmimo.fast.kernels.lanes import LANES, aligned
from xlmimo.fast.kernels.layout import from_lanes, to_lanes
from xlmimo.fast.kernels.sampling import colour
from xlmimo.fast.links import Links
from xlmimo.streams import Stream

_NONE = np.empty((0, 0, 0, 2, LANES))  # how the kernels are told that an impairment is absent


class Channels:
    """N realizations of every link's channel, or of its estimate. lanes: (blocks, L, U, M, 2, LANES)."""

    def __init__(self, lanes: FloatArray, count: int) -> None:
        self.lanes, self.count = lanes, count

    @cached_property
    def array(self) -> ComplexArray:
        """(N, U, L, M)."""
        return from_lanes(self.lanes, self.count).swapaxes(1, 2)

    @cached_property
    def lane_power(self) -> FloatArray:
        """(blocks, L, M, LANES) `power`."""
        blocks, subarrays, _, antennas = self.lanes.shape[:4]
        power = aligned(blocks, subarrays, antennas, LANES)
        pilots.antenna_powers(self.lanes, power)
        return power

    @cached_property
    def power(self) -> FloatArray:
        """(N, L, M) what each antenna receives from all UEs."""
        return np.moveaxis(self.lane_power, -1, 1).reshape(-1, *self.lane_power.shape[1:3])[: self.count]

    @cached_property
    def squared(self) -> "Channels":
        """|h|^2 at each antenna. Its gains with |v|^2 are what a vector collects of a UE's distortion."""
        lanes = aligned(*self.lanes.shape)
        lanes[..., 0, :], lanes[..., 1, :] = self.lanes[..., 0, :] ** 2 + self.lanes[..., 1, :] ** 2, 0
        return Channels(lanes, self.count)

    def at(self, links: Links) -> ComplexArray:
        """(N, J, M) the channels of the serving links."""
        return from_lanes(self.lanes[:, links.subarrays, links.users], self.count)

    def gains(self, vectors: ComplexArray, links: Links) -> ComplexArray:
        """(N, U, U) v_k^H h_i over UE k's subarrays, from (N, J, M) vectors. Rows are k."""
        return self._gains(vectors, links, links.users, len(links.serving))

    def local_gains(self, vectors: ComplexArray, links: Links) -> ComplexArray:
        """(N, J, U) v_kl^H h_il for each link (k, l) by itself."""
        return self._gains(vectors, links, np.arange(len(links.users)), len(links.users))

    def local_sums(self, vectors: ComplexArray, links: Links) -> tuple[ComplexArray, FloatArray]:
        """(J, U) sums over the realizations of those gains, and of their squared magnitudes."""
        shape = len(links.users), len(links.serving)
        gains, powers = np.zeros(shape, dtype=complex), np.zeros(shape)
        add_local_sums(self.lanes, to_lanes(vectors), links.by_subarray, links.subarrays, gains, powers)
        return gains, powers

    def _gains(self, vectors: ComplexArray, links: Links, rows: IntArray, num_rows: int) -> ComplexArray:
        gains = aligned(len(self.lanes), num_rows, len(links.serving), 2, LANES)
        gains[:] = 0
        for channels, block, out in zip(self.lanes, to_lanes(vectors), gains, strict=True):
            add_gains(channels, block, links.by_subarray, links.subarrays, rows, out)
        return from_lanes(gains, self.count)


def sample_channels(
    statistics: Statistics, realizations: int, seed: int, stream: Stream
) -> Iterator[tuple[Channels, Channels]]:
    """Batches of the true channels and their estimates."""
    mean, root, group = statistics.mean, statistics.root, statistics.group
    for count, draws in draw(statistics, realizations, seed, stream):
        true, estimates = aligned(2, len(draws.scattering), mean.shape[1], len(mean), mean.shape[2], 2, LANES)
        _fill_true_channels(statistics, draws, true)
        channels, shift = Channels(true, count), None
        if draws.known_turns is not None:  # the receiver's mean turns too
            shift = turning(draws.known_turns.take(statistics.place, axis=1), mean[..., None])
        colour(mean, root, group, _whitened_pilots(statistics, draws, channels, shift), estimates)
        if shift is not None:
            estimates += shift
        if draws.innovation is not None:  # Gaussian errors stay valid when the estimates are exchanged
            true -= estimates
            colour(mean, root, group, draws.innovation, estimates)
            true += estimates
        yield channels, Channels(estimates, count)


def _fill_true_channels(statistics: Statistics, draws: Draws, out: FloatArray) -> None:
    turns, place = _NONE if draws.turns is None else draws.turns, statistics.place
    pilots.true_channels(statistics.los, statistics.covariance_root, place, turns, draws.scattering, out)
    if draws.known_turns is not None:
        los = statistics.los[..., None]
        if draws.turns is not None:
            los = los * (turns[..., :1, :] + 1j * turns[..., 1:, :]).take(place, axis=1)
        out += turning(draws.known_turns.take(place, axis=1), los)


def _whitened_pilots(
    statistics: Statistics, draws: Draws, sent: Channels, shift: FloatArray | None
) -> FloatArray:
    """chol(Psi)^-1 (y - E{y}) of each pilot, in place of `draws.noise`. shift: of the channels' means."""
    impairments, signals = statistics.impairments, draws.noise
    gain, amplitude = (
        math.sqrt(impairments.ue_quality * statistics.pilot_length),
        np.ones(len(statistics.los)),
    )
    if statistics.boost is not None:
        amplitude = np.sqrt(statistics.boost)
        sent = Channels(sent.lanes * amplitude[:, None, None, None], sent.count)
    unwanted, variance = _NONE, np.empty((0, 0, 0, LANES))
    if draws.distortion is not None:
        unwanted = impairments.ue_evm * draws.distortion.take(statistics.place, axis=2)
    if impairments.subarray_evm:
        variance = 1 + impairments.subarray_distortion * sent.lane_power
    mean = statistics.mean * amplitude[:, None, None]
    pilots.pilot_signals(sent.lanes, mean, statistics.group, gain, unwanted, variance, signals)
    if shift is not None:
        for user, pilot in enumerate(statistics.group):
            signals[pilot] -= gain * amplitude[user] * shift[:, :, user]
    pilots.whiten(statistics.filters, signals)
    return signals
