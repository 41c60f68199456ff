"""True channels and their estimates, and what combining vectors collect from them."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray, IntArray
from xlmimo.fast.draws import Draws, Statistics, draw
from xlmimo.fast.kernels.combining import add_gains, add_local_sums
from xlmimo.fast.kernels.lanes import LANES, aligned, complex_from_lanes, from_lanes, to_lanes
from xlmimo.fast.kernels.sampling import antenna_powers, colour, pilot_signals, whiten
from xlmimo.fast.links import Links
from xlmimo.streams import Stream


class Channels:
    """N realizations of every link's channel, or of its estimate. lanes: (blocks, L, U, M, 2, LANES)."""

    def __init__(self, lanes: FloatArray, count: int) -> None:
        self.lanes, self.count = lanes, count

    @cached_property
    def array(self) -> ComplexArray:
        """(N, U, L, M)."""
        return complex_from_lanes(self.lanes, self.count).swapaxes(1, 2)

    @cached_property
    def lane_power(self) -> FloatArray:
        """(blocks, L, M, LANES) `power`."""
        blocks, subarrays, _, antennas = self.lanes.shape[:4]
        power = aligned(blocks, subarrays, antennas, LANES)
        antenna_powers(self.lanes, power)
        return power

    @cached_property
    def power(self) -> FloatArray:
        """(N, L, M) what each antenna receives from all UEs."""
        return from_lanes(self.lane_power, self.count)

    @cached_property
    def squared(self) -> "Channels":
        """|h|^2 at each antenna. Its gains with |v|^2 are what a vector collects of a UE's distortion."""
        lanes = aligned(*self.lanes.shape)
        lanes[..., 0, :], lanes[..., 1, :] = self.lanes[..., 0, :] ** 2 + self.lanes[..., 1, :] ** 2, 0
        return Channels(lanes, self.count)

    def at(self, links: Links) -> ComplexArray:
        """(N, J, M) the channels of the serving links."""
        return complex_from_lanes(self.lanes[:, links.subarrays, links.users], self.count)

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
        return complex_from_lanes(gains, self.count)


def sample_channels(
    statistics: Statistics, realizations: int, seed: int, stream: Stream
) -> Iterator[tuple[Channels, Channels]]:
    """Batches of the true channels and their estimates."""
    los, mean, root, group = statistics.los, statistics.mean, statistics.root, statistics.group
    for count, draws in draw(statistics, realizations, seed, stream):
        true, estimates = aligned(2, len(draws.scattering), mean.shape[1], len(mean), mean.shape[2], 2, LANES)
        colour(los, draws.turns, statistics.covariance_root, True, draws.scattering, statistics.place, true)
        channels = Channels(true, count)
        pilots = _whitened_pilots(statistics, draws, channels)
        colour(mean, draws.known_turns, root, False, pilots, group, estimates)
        if len(draws.innovation):  # Gaussian errors stay valid when the estimates are exchanged
            true -= estimates
            colour(mean, draws.known_turns, root, False, draws.innovation, group, estimates)
            true += estimates
        yield channels, Channels(estimates, count)


def _whitened_pilots(statistics: Statistics, draws: Draws, sent: Channels) -> FloatArray:
    """chol(Psi)^-1 (y - E{y}) of each pilot, in place of `draws.noise`."""
    impairments, mean, signals = statistics.impairments, statistics.mean, draws.noise
    if statistics.boost is not None:
        amplitude = np.sqrt(statistics.boost)[:, None, None]
        sent, mean = Channels(sent.lanes * amplitude[..., None], sent.count), mean * amplitude
    unwanted, variance = impairments.ue_evm * draws.distortion, np.empty((0, 0, 0, LANES))
    if impairments.subarray_evm:
        variance = 1 + impairments.subarray_distortion * sent.lane_power
    gain = statistics.pilot_gain
    pilot_signals(sent.lanes, mean, draws.known_turns, statistics.group, gain, unwanted, variance, signals)
    whiten(statistics.filters, signals)
    return signals
