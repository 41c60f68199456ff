"""Writing a network: as it is to .npz, or in the cell-free book's layout to .mat."""

from dataclasses import asdict
from typing import Any

import numpy as np

from xlmimo.channel.files.disk import PathLike, as_path, writing
from xlmimo.channel.files.options import UNITS_W
from xlmimo.channel.network import Network
from xlmimo.checks import InputError

FORMAT_VERSION = 3
# Each impairment came with a version, as an older reader would overlook it.
_VERSIONS = {"los_phase_deg": 2, "ue_evm": 2, "subarray_evm": 2, "known_phase_deg": 3}


def save_network(network: Network, path: PathLike) -> None:
    """Write a file for `load_network`: .npz gives the same network bit for bit, and .mat the same SNRs."""
    file = as_path(path)
    if not isinstance(network, Network):
        raise InputError(f"network is a {type(network).__name__}: must be a Network")
    impairments = asdict(network.impairments)
    version = max((_VERSIONS[name] for name, value in impairments.items() if value), default=1)
    common: dict[str, Any] = {
        name: value for name, value in impairments.items() if _VERSIONS[name] <= version
    }
    common["format_version"] = version
    if file.suffix.lower() == ".npz":
        arrays = {name: getattr(network, name) for name in ("los", "covariance", "power", "noise_power")}
        with writing(file) as stream:
            np.savez(stream, **common, **arrays)
    elif file.suffix.lower() == ".mat":
        from xlmimo.channel.files.mat import save_mat  # h5py and scipy.io are slow to import

        save_mat(file, common | _as_in_the_book(network))
    else:
        raise InputError(f"{file}: end the name in .npz for NumPy's format, or in .mat for MATLAB's")


def _as_in_the_book(network: Network) -> dict[str, Any]:
    """Gains over the noise in mW, powers in mW, and N for the antennas of a subarray."""
    users, subarrays, antennas = network.los.shape
    noise_mw, power_mw = network.noise_power / UNITS_W["mW"], network.power / UNITS_W["mW"]
    with np.errstate(divide="ignore"):
        gain_db = 10 * np.log10(network.gain.T / noise_mw)
    return {
        "R": network.covariance.transpose(2, 3, 1, 0) / noise_mw,
        "HMean": network.los.reshape(users, -1).T / np.sqrt(noise_mw),
        "gainOverNoisedB": gain_db,
        "p": power_mw if np.ptp(power_mw) else power_mw[0],
        "K": users,
        "L": subarrays,
        "N": antennas,
    }
