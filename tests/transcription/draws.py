"""The one place where tests depend on how the fast code draws and stores the fading."""

import numpy as np

from xlmimo.fast.draws import draw_white
from xlmimo.link.estimation import estimate
from xlmimo.streams import Stream, generator


def white_vectors(network, pilot_length, realizations, seed, stream=Stream.SCORING):
    """(N, pilots, L, M): the CN(0, 1) samples behind each realization of the fast code."""
    sources = [generator(seed, stream, pilot) for pilot in range(pilot_length)]
    white = draw_white(sources, realizations, network.num_subarrays, network.num_antennas)
    by_lane = np.moveaxis(white[..., 0, :] + 1j * white[..., 1, :], -1, 1)
    return by_lane.reshape(-1, *by_lane.shape[2:])[:realizations]


def from_batches(network, allocation, realizations, seed, question):
    """What `question` returns for each `Batch` of the fast code, joined along the realizations."""
    fading = estimate(network, allocation).batches(realizations, seed)
    return np.concatenate([question(batch) for batch in fading])
