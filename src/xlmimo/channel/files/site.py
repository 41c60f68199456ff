"""One way in for every kind of file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from xlmimo.arrays import FloatArray, read_only
from xlmimo.channel.files.archive import Archive
from xlmimo.channel.files.disk import PathLike, as_path, reading
from xlmimo.channel.files.layouts import LAYOUTS, network_in
from xlmimo.channel.files.npz import npz_variables
from xlmimo.channel.files.positions import in_metres, network_of, read_points, read_subarrays
from xlmimo.channel.files.powers import UNITS_W, warn_of_odd_snr
from xlmimo.channel.files.table import WORKBOOK
from xlmimo.channel.files.workspace import coherence_length
from xlmimo.channel.network import Network
from xlmimo.channel.scenario import Scenario
from xlmimo.checks import InputError, check_choice, check_integer, check_number

MAX_BYTES = 2**31

_TABLES = (".csv", ".tsv", ".txt", WORKBOOK)


@dataclass(frozen=True, eq=False)
class Site:
    """A user's network, a name for each UE, and (K, 3) and (L, 3) positions in m, or None if unknown."""

    network: Network
    names: tuple[str, ...]
    user_positions: FloatArray | None
    subarray_positions: FloatArray | None
    coherence_length: int | None = None  # the file's tau_c


def load_site(
    path: PathLike,
    *,
    power_dbm: float | None = None,
    noise_dbm: float | None = None,
    power_unit: str | None = None,
    setup: int | None = None,
    subarrays_path: PathLike | None = None,
    encoding: str | None = None,
    scenario: Scenario | None = None,
    seed: int = 0,
    max_bytes: int = MAX_BYTES,
) -> Site:
    """Read channels (.npz, .mat) or UE positions (.csv, .tsv, .txt, .xlsx), as docs/own-site.md describes.

    power_dbm, noise_dbm: supply or replace every UE's power limit, and the noise per antenna.
    power_unit: "mW" (the default) or "W": of `p`, and of the noise that `R` is divided by.
    setup: which set-up of a five-axis `R`, counted from 1 as in MATLAB.
    subarrays_path, encoding, scenario, seed: for positions only. They give a table of subarray centres,
        the tables' code page, the channel model, and its draw of visibility and shadowing.
    max_bytes: the most that one array may take as complex doubles; checked before it is unpacked.

    A bad file, or an option that the file would ignore, raises `InputError`. Doubts are `InputWarning`s.
    """
    file = as_path(path)
    with reading(file):
        check_integer("max_bytes", max_bytes)
        check_integer("seed", seed, low=0)
        if power_dbm is not None:
            check_number("power_dbm", power_dbm, -100, 100)
        if noise_dbm is not None:
            check_number("noise_dbm", noise_dbm, -200, 100)
        if power_unit is not None:
            check_choice("power_unit", power_unit, UNITS_W)
        if not isinstance(scenario, Scenario | None):
            raise InputError(f"scenario is a {type(scenario).__name__}: must be a Scenario")
        if holds_positions(file):
            _refuse("positions", setup=setup, power_unit=power_unit)
            if all(as_path(table).suffix.lower() == WORKBOOK for table in (file, subarrays_path or file)):
                _refuse("a workbook", encoding=encoding)
        else:
            archive = _open_archive(file, max_bytes).holding(LAYOUTS.__contains__)
            _refuse(
                "channels",
                subarrays_path=subarrays_path,
                encoding=encoding,
                scenario=scenario,
                seed=seed or None,
            )
            network = network_in(archive, power_dbm, noise_dbm, power_unit, setup)
            warn_of_odd_snr(file, network)
            return Site(network, _named(("",) * network.num_users), None, None, coherence_length(archive))

    model = scenario or Scenario()
    if noise_dbm is not None:
        model = replace(model, noise_dbm=noise_dbm)
    subarrays = None if subarrays_path is None else read_subarrays(as_path(subarrays_path), encoding, model)
    with reading(file):
        users = read_points(
            file, encoding, model.user_height_m, model.power_dbm if power_dbm is None else power_dbm
        )
        if power_dbm is not None:
            users = replace(users, power_dbm=np.full(len(users.rows), power_dbm))
        users, centres = in_metres(file, users, subarrays, model)
        network = network_of(users, centres, model, seed, max_bytes)
    warn_of_odd_snr(file, network)
    return Site(network, _named(users.names), read_only(users.positions), read_only(centres))


def load_network(path: PathLike, **options: Any) -> Network:
    """The network in an .npz, .mat or positions file. The keywords are those of `load_site`."""
    return load_site(path, **options).network


def holds_positions(path: PathLike) -> bool:
    """Whether a file of this name is read as positions, which the channel model turns into a network."""
    return as_path(path).suffix.lower() in _TABLES


def _open_archive(path: Path, max_bytes: int) -> Archive:
    if path.suffix.lower() == ".npz":
        return Archive(path, npz_variables(path), matlab=False, max_bytes=max_bytes)
    if path.suffix.lower() == ".mat":
        from xlmimo.channel.files.mat import open_mat  # h5py and scipy.io are slow to import

        return open_mat(path, max_bytes)
    raise InputError(
        f"unknown kind of file: save channels as .npz or .mat, or positions as {', '.join(_TABLES)}"
    )


def _refuse(content: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} would be ignored, as this file holds {content}: leave it out")


def _named(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name or f"UE {user}" for user, name in enumerate(names))
