"""A link simulated symbol by symbol, in watts. It uses no SINR formula and no estimator formula: the
estimator is fitted by least squares, and an SINR is measured by correlating output and input."""

import numpy as np

from transcription.cases import complex_normal


def draw_channels(rng, network, blocks):
    """(blocks, K, L, M)."""
    values, vectors = np.linalg.eigh(network.covariance)
    paths = np.sqrt(values.clip(0)) * complex_normal(rng, blocks, *network.los.shape)
    angles = np.radians(network.impairments.los_phase_deg) * rng.uniform(-1, 1, paths.shape[:3])
    return np.exp(1j * angles)[..., None] * network.los + np.einsum("klmn,bkln->bklm", vectors, paths)


def receive(rng, network, channels, symbols, power):
    """(blocks, L, M, T) at the antennas, when the UEs send (blocks, K, T) unit symbols at `power`."""
    ue, antenna = network.impairments.ue_evm, network.impairments.subarray_evm
    arriving = channels * np.sqrt(power)[:, None, None]
    sent = np.sqrt(1 - ue**2) * symbols + ue * complex_normal(rng, *symbols.shape)
    clean = np.einsum("bklm,bkt->blmt", arriving, sent)
    level = np.sqrt((np.abs(arriving) ** 2).sum(axis=1))[..., None]
    noise = np.sqrt(network.noise_power) * complex_normal(rng, *clean.shape)
    return np.sqrt(1 - antenna**2) * clean + antenna * level * complex_normal(rng, *clean.shape) + noise


def channels_and_estimates(rng, network, allocation, blocks):
    """The estimates are the best affine function of all that a subarray hears while the pilots are sent."""
    channels = draw_channels(rng, network, blocks)
    pilots = np.fft.fft(np.eye(allocation.pilot_length))[allocation.pilots]
    heard = receive(
        rng, network, channels, np.broadcast_to(pilots, (blocks, *pilots.shape)), allocation.pilot_power
    )
    estimates = np.empty_like(channels)
    for subarray in range(network.num_subarrays):
        inputs = heard[:, subarray].reshape(blocks, -1) / np.sqrt(network.noise_power)
        inputs = np.column_stack([inputs, np.ones(blocks)])
        fit = np.linalg.lstsq(inputs, channels[:, :, subarray].reshape(blocks, -1))[0]
        estimates[:, :, subarray] = (inputs @ fit).reshape(blocks, network.num_users, -1)
    return channels, estimates


def mmse_vectors(network, allocation, channels, estimates, operation):
    """(blocks, K, L, M): the estimate over the received covariance, given the estimates."""
    blocks, users = channels.shape[:2]
    kept, vectors = 1 - network.impairments.subarray_evm**2, np.zeros_like(channels)
    for user, row in enumerate(allocation.serving):
        for at in [np.flatnonzero(row)] if operation == "centralized" else np.flatnonzero(row)[:, None]:
            known, missed = (
                part[:, :, at].reshape(blocks, users, -1) for part in (estimates, channels - estimates)
            )
            arriving = np.einsum("k,bkm,bkn->bmn", network.power, known, known.conj())
            arriving += np.einsum("k,bkm,bkn->mn", network.power, missed, missed.conj()) / blocks
            identity = np.eye(known.shape[-1])
            received = kept * arriving + ((1 - kept) * arriving + network.noise_power) * identity
            solved = np.linalg.solve(received, known[:, user, :, None])
            vectors[:, user, at] = solved.reshape(blocks, len(at), -1)
    return vectors


def uplink(rng, network, channels, vectors, length):
    """What was sent and what the combiners give, each (blocks, K, length)."""
    sent = qpsk(rng, *channels.shape[:2], length)
    return sent, np.einsum(
        "bklm,blmt->bkt", vectors.conj(), receive(rng, network, channels, sent, network.power)
    )


def downlink(rng, network, channels, precoders, length):
    """What was sent and what the UEs hear, each (blocks, K, length)."""
    sent = qpsk(rng, *channels.shape[:2], length)
    ue, antenna = network.impairments.ue_evm, network.impairments.subarray_evm
    meant = np.einsum("bklm,bkt->blmt", precoders, sent)
    radiated = np.sqrt(1 - antenna**2) * meant + antenna * np.abs(meant) * complex_normal(rng, *meant.shape)
    arriving = np.einsum("bklm,blmt->bkt", channels.conj(), radiated)
    heard = np.sqrt(1 - ue**2) * arriving + ue * np.abs(arriving) * complex_normal(rng, *sent.shape)
    return sent, heard + np.sqrt(network.noise_power) * complex_normal(rng, *sent.shape)


def qpsk(rng, *shape):
    return 1j ** rng.integers(0, 4, shape)


def measured_bits(sent, output, *, gain_known_per_block):
    """(K,) log2(1 + SINR): the part of the output that follows the input, over the remainder."""
    over = 2 if gain_known_per_block else (0, 2)
    gain = (output * sent.conj()).mean(axis=over, keepdims=True)
    remainder = (np.abs(output - gain * sent) ** 2).mean(axis=over, keepdims=True)
    return np.log2(1 + np.abs(gain) ** 2 / remainder).mean(axis=(0, 2))
