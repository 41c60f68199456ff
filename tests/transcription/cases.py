"""Small seeded networks and allocations that owe nothing to the library's channel model."""

from pathlib import Path

import numpy as np

from xlmimo import Allocation, Impairments, Network

DATA = Path(__file__).parents[1] / "data"
OPERATIONS = ("centralized", "distributed")
METHODS = ("monte_carlo", "ergodic", "asymptotic", "fixed_point")
NOISE_W = 2.5e-13
IMPAIRMENTS = {  # far stronger than any radio's, so that a mistake shows
    "ideal": Impairments(),
    "phase": Impairments(los_phase_deg=70),
    "ue": Impairments(ue_evm=0.3),
    "subarray": Impairments(subarray_evm=0.4),
    "all": Impairments(los_phase_deg=50, ue_evm=0.25, subarray_evm=0.3),
}
KNOWN_PHASES = {
    "known": Impairments(known_phase_deg=180),
    "all and known": Impairments(los_phase_deg=50, ue_evm=0.4, subarray_evm=0.3, known_phase_deg=80),
}


def complex_normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def random_covariances(rng, users, subarrays, antennas, rank):
    """(K, L, M, M) with a mean diagonal of 1."""
    paths = complex_normal(rng, users, subarrays, antennas, rank)
    paths /= np.sqrt((np.abs(paths) ** 2).sum(axis=(2, 3), keepdims=True) / antennas)
    return paths @ paths.conj().swapaxes(-1, -2)


def random_network(seed, users, subarrays, antennas, *, snr_db=15, los_share=0.7, rank=None):
    """Rician links with unequal powers, and SNRs per antenna within about 15 dB of `snr_db`."""
    rng = np.random.default_rng(seed)
    links = (users, subarrays)
    los_gain, nlos_gain = NOISE_W / 0.1 * 10 ** ((snr_db + rng.uniform(-15, 5, (2, *links))) / 10)
    los_gain *= rng.random(links) < los_share
    return Network(
        np.sqrt(los_gain)[..., None] * complex_normal(rng, *links, antennas),
        nlos_gain[..., None, None] * random_covariances(rng, *links, antennas, rank or antennas + 1),
        rng.uniform(0.02, 0.2, users),
        NOISE_W,
    )


def random_serving(rng, users, subarrays):
    """Serving sets of unequal sizes."""
    sizes = rng.integers(1, subarrays + 1, users)
    return np.array([rng.permutation(subarrays) < size for size in sizes])


def random_allocation(seed, network):
    """Pilot reuse, an unused pilot, powers of its own and, from 4 UEs on, one UE that is not scheduled."""
    rng = np.random.default_rng([seed, 1])
    users, subarrays, _ = network.los.shape
    used = (users + 1) // 2
    pilots = 1 + rng.permutation(users) % used
    if users >= 4:
        pilots[np.flatnonzero(pilots == used)[0]] = -1
    power = network.power * rng.uniform(0.3, 1, users)
    return Allocation(pilots, random_serving(rng, users, subarrays), used + 1, power)


def as_lists(serving):
    """The sets D_k of a (K, L) mask."""
    return [np.flatnonzero(row).tolist() for row in serving]
