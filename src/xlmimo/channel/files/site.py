"""One way in for every kind of file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from xlmimo.arrays import FloatArray, read_only
from xlmimo.channel.files import positions, workspace
from xlmimo.channel.files.archive import NUMBERS, Archive, Variable
from xlmimo.channel.files.channels import networks_in
from xlmimo.channel.files.disk import PathLike, as_path, check_version, reading
from xlmimo.channel.files.layouts import BARE, axes_of, main_variable, with_channels
from xlmimo.channel.files.matrix import read_matrix
from xlmimo.channel.files.npz import npy_variable, npz_variables
from xlmimo.channel.files.options import Options, refuse_given
from xlmimo.channel.files.powers import warn_of_odd_snr
from xlmimo.channel.files.saving import FORMAT_VERSION
from xlmimo.channel.files.table import WORKBOOK
from xlmimo.channel.network import Network
from xlmimo.channel.scenario import Scenario
from xlmimo.checks import InputError, check_integer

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


def load_network(path: PathLike, **options: Any) -> Network:
    """The network in a file of channels, gains or positions, as docs/own-site.md describes.

    variable: the name of the array to read, in an .npz or .mat file.
    axes: its order, such as "LK" for gains or "MMLK" for covariances: K for UEs, L for subarrays,
        M for antennas, S for set-ups, C for cells and N for snapshots.
    antennas: per subarray, for gains; they are uncorrelated.
    gain_unit: "linear", "dB" or "loss_dB", for gains.
    power_dbm, noise_dbm: supply or replace every UE's power limit, and the noise per antenna.
    power_unit: "mW" (the default) or "W": of `p`, and of the noise that gains are divided by.
    setup: which of several set-ups, counted from 1 as in MATLAB.
    encoding: the code page of a text file.
    subarrays_path, scenario, seed: for positions only. They give a table of subarray centres, the channel
        model, and its draw of visibility and shadowing.
    max_bytes: the most that one array may take as complex doubles; checked before it is unpacked.

    A bad file, or an option that the file would ignore, raises `InputError`. Doubts are `InputWarning`s.
    """
    return load_site(path, **options).network


def load_site(path: PathLike, **options: Any) -> Site:
    """`load_network` with what else the file tells."""
    return load_setups(path, only_one=True, **options)[0]


def load_setups(
    path: PathLike,
    *,
    only_one: bool = False,
    subarrays_path: PathLike | None = None,
    scenario: Scenario | None = None,
    seed: int = 0,
    max_bytes: int = MAX_BYTES,
    **keywords: Any,
) -> tuple[Site, ...]:
    """A site for each set-up of the file, or for the one that `setup` chooses."""
    file = as_path(path)
    with reading(file):
        options = Options(**keywords)
        check_integer("seed", seed, low=0)
        if not isinstance(scenario, Scenario | None):
            raise InputError(f"scenario is a {type(scenario).__name__}: must be a Scenario")
        if all(as_path(table).suffix.lower() == WORKBOOK for table in (file, subarrays_path or file)):
            options.refuse("this file is a workbook", "encoding")
        archive, name = _open(file, options, check_integer("max_bytes", max_bytes))
        if archive and not workspace.USERS.match(name):
            refuse_given(
                "this file holds channels",
                subarrays_path=subarrays_path,
                scenario=scenario,
                seed=seed or None,
            )
            return _of_channels(archive, name, options, only_one)
        options.refuse("this file holds positions", "axes", "antennas", "gain_unit", "setup", "power_unit")
    model = scenario or Scenario()
    if options.noise_dbm is not None:
        model = replace(model, noise_dbm=options.noise_dbm)
    subarrays = None
    if subarrays_path is not None:
        subarrays = positions.read_subarrays(as_path(subarrays_path), options.encoding, model)
    with reading(file):
        power_dbm = model.power_dbm if options.power_dbm is None else options.power_dbm
        if archive:
            users, subarrays = positions.points_in(archive, name, subarrays, model, options)
        else:
            users = positions.read_points(file, options.encoding, model.user_height_m, power_dbm)
        if options.power_dbm is not None:
            users = replace(users, power_dbm=np.full(len(users.rows), power_dbm))
        users, centres = positions.in_metres(file, users, subarrays, model)
        network = positions.network_of(users, centres, subarrays, model, seed, max_bytes)
    warn_of_odd_snr(file, network)
    return (Site(network, _named(users.names), read_only(users.positions), read_only(centres)),)


def holds_positions(path: PathLike, *, variable: str | None = None, axes: str | None = None) -> bool:
    """Whether the file is read as positions, which the channel model turns into a network."""
    file = as_path(path)
    if file.suffix.lower() in _TABLES:
        return axes is None
    with reading(file):
        return bool(workspace.USERS.match(_open(file, Options(variable=variable), MAX_BYTES)[1]))


def _open(path: Path, options: Options, max_bytes: int) -> tuple[Archive | None, str]:
    """The file's arrays and the name of the main one; None for a table of positions."""
    suffix = path.suffix.lower()
    if suffix not in (".npz", ".mat"):
        options.refuse("this file has no variables", "variable")
    if suffix in _TABLES:
        if options.axes is None:
            return None, ""
        matrix = read_matrix(path, options.encoding)
        return Archive(path, {BARE: Variable(matrix.shape, NUMBERS, matrix.view)}, False, max_bytes), BARE
    if suffix == ".mat":
        from xlmimo.channel.files.mat import open_mat  # h5py and scipy.io are slow to import

        archive = open_mat(path, max_bytes)
    elif suffix in (".npz", ".npy"):
        variables = npz_variables(path) if suffix == ".npz" else {BARE: npy_variable(path)}
        archive = Archive(path, variables, matlab=False, max_bytes=max_bytes)
    else:
        raise InputError(
            f"unknown kind of file: save it as .npz, .npy or .mat, or a table as {', '.join(_TABLES)}"
        )
    options.refuse("this file is not text", "encoding")
    archive = with_channels(archive, options.variable)
    if "format_version" in archive:
        check_version(archive.value("format_version"), FORMAT_VERSION)
    return archive, main_variable(archive, options.variable)


def _of_channels(archive: Archive, name: str, options: Options, only_one: bool) -> tuple[Site, ...]:
    axes = axes_of(archive, name, options)
    if "S" not in axes.letters and not axes.letters.startswith("MML"):
        options.refuse(f"{name} holds {'cells and ' * ('C' in axes.letters)}no set-ups", "setup")
    chosen = slice(None)
    if only_one or options.setup:
        first = archive.choose_setup(name, axes["S"], options.setup)
        chosen = slice(first, first + 1)
    networks = networks_in(archive, name, axes, options, chosen)
    # A workspace of many set-ups has the positions of its last one only.
    places = positions.on_the_map(archive, networks[0]) if axes["S"] == 1 else (None, None)
    names, coherence_length = _named(("",) * axes.users), workspace.coherence_length(archive)
    return tuple(Site(network, names, *places, coherence_length) for network in networks)


def _named(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name or f"UE {user}" for user, name in enumerate(names))
