"""UE and subarray positions from tables or arrays, and the network that the channel model gives for them."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from xlmimo.arrays import FloatArray, read_only
from xlmimo.channel.files.archive import Archive
from xlmimo.channel.files.coordinates import projected, question_size
from xlmimo.channel.files.decimals import parse_numbers
from xlmimo.channel.files.disk import check_size, reading, warn
from xlmimo.channel.files.options import Options, advice, refuse_given
from xlmimo.channel.files.table import DEGREES, METRES, read_table
from xlmimo.channel.files.workspace import SUBARRAYS, USERS
from xlmimo.channel.geometry import panel_shape
from xlmimo.channel.network import Network
from xlmimo.channel.propagation import watts
from xlmimo.channel.scenario import Scenario, network_at
from xlmimo.checks import InputError, LinkError

_LIMITS = {
    "x": (-1e8, 1e8, "metres"),
    "y": (-1e8, 1e8, "metres"),
    "longitude": (-180, 360, "degrees"),
    "latitude": (-90, 90, "degrees"),
    "z": (-1e4, 1e4, "metres"),
    "azimuth": (-360, 360, "degrees"),
    "power_dbm": (-100, 60, "dBm (100 mW is 20 dBm)"),
}


@dataclass(frozen=True, eq=False)
class Points:
    """One entry per row: its number in the file, its name ("" for none), (x, y, z) in m and power in dBm."""

    rows: tuple[int, ...]
    names: tuple[str, ...]
    positions: FloatArray
    power_dbm: FloatArray
    in_degrees: bool  # x and y are still longitude and latitude
    azimuths_deg: FloatArray | None = None  # that sectors face, from +x towards +y


def read_points(path: Path, encoding: str | None, height_m: float, power_dbm: float | None) -> Points:
    """A table's points; height_m and power_dbm fill its gaps. power_dbm=None: the points do not transmit."""
    table = read_table(path, encoding, ("z", "name", "power_dbm", *["azimuth"] * (power_dbm is None)))
    if power_dbm is None and "power_dbm" in table.columns:
        raise InputError(
            "subarrays have no power_dbm: remove the column, or check that these are not the UEs"
        )
    defaults = {"z": height_m, "power_dbm": math.nan if power_dbm is None else power_dbm}
    numeric = [column for column in table.columns if column in _LIMITS]
    for number, row in table.rows.items():
        for column in numeric:
            if column not in row or not (row[column] or column in defaults):
                raise InputError(f"row {number} has no {column}: fill it in or remove the row")
    cells = {(number, column): row[column] for number, row in table.rows.items() for column in numeric}
    values = parse_numbers({cell: text for cell, text in cells.items() if text}, table.delimiter)
    for (number, column), value in values.items():
        low, high, unit = _LIMITS[column]
        if not low <= value <= high:
            raise InputError(f"row {number} has {column}={value:g}: give {low:g} to {high:g}, in {unit}")
    for column in numeric:
        if blank := [number for number in table.rows if (number, column) not in values]:
            others = f" and {len(blank) - 1} more" if len(blank) > 1 else ""
            warn(path, f"{column} is blank in row {blank[0]}{others}; using {defaults[column]:g}")
    in_degrees = "latitude" in table.columns
    wanted = (*(DEGREES if in_degrees else METRES), *defaults)
    filled = np.array(
        [[values.get((number, column), defaults.get(column)) for column in wanted] for number in table.rows]
    )
    names = tuple(row.get("name", "") for row in table.rows.values())
    azimuths = None
    if "azimuth" in table.columns:
        azimuths = np.array([values[number, "azimuth"] for number in table.rows])
        azimuths = (90 - azimuths if in_degrees else azimuths) % 360
        frame = (
            "clockwise from north"
            if in_degrees
            else "from +x towards +y (for a compass bearing b, write 90 - b)"
        )
        warn(
            path, f"azimuth is read in degrees {frame}, and gives each sector 3GPP's pattern of 65° and 8 dBi"
        )
    return Points(tuple(table.rows), names, filled[:, :3], filled[:, 3], in_degrees, azimuths)


def read_subarrays(path: Path, encoding: str | None, scenario: Scenario) -> Points:
    """The subarrays' centres."""
    with reading(path):
        points = read_points(path, encoding, scenario.array_height_m, power_dbm=None)
        seen: dict[tuple[float, ...], int] = {}
        places = (
            points.positions if points.azimuths_deg is None else np.c_[points.positions, points.azimuths_deg]
        )
        for row, place in zip(points.rows, places, strict=True):
            if (first := seen.setdefault(tuple(place), row)) != row:
                raise InputError(
                    f"rows {first} and {row} put two subarrays in one place: remove or move one, "
                    "or give the sectors of a mast different values in a column azimuth"
                )
        if points.in_degrees:
            projected(points.positions, points.positions[0])  # so that a stray row is blamed on this file
    return points


def points_in(
    archive: Archive, name: str, subarrays: Points | None, scenario: Scenario, options: Options
) -> tuple[Points, Points | None]:
    """The UEs in the variable `name`, and the subarrays: these, or else those beside it."""

    def points(variable: str, height_m: float) -> Points:
        places = _places(archive, variable, height_m)
        rows = tuple(range(archive.matlab, len(places) + archive.matlab))
        return Points(rows, ("",) * len(rows), places, np.full(len(rows), scenario.power_dbm), False)

    if beside := next(filter(SUBARRAYS.match, archive.variables), None):
        refuse_given(f"this file holds {beside}", subarrays_path=subarrays)
        subarrays = points(beside, scenario.array_height_m)
    if options.power_dbm is None and ("p" in archive or "power" in archive):
        cure = advice([("or your own", {"power_dbm": scenario.power_dbm})])
        warn(archive.path, f"only its positions are read, and not its power: {cure}")
    return points(name, scenario.user_height_m), subarrays


def on_the_map(archive: Archive, network: Network) -> tuple[FloatArray | None, FloatArray | None]:
    """The positions beside a file's channels, if each UE and subarray has one. Unknown heights are 0."""
    with suppress(StopIteration, InputError):  # the channels do not depend on them
        users, subarrays = [
            read_only(_places(archive, next(filter(pattern.match, archive.variables)), 0))
            for pattern in (USERS, SUBARRAYS)
        ]
        if (len(users), len(subarrays)) == network.gain.shape:
            return users, subarrays
    return None, None


def _places(archive: Archive, name: str, height_m: float) -> FloatArray:
    """(count, 3) from a vector of x + iy, or from rows of (x, y) or (x, y, z)."""
    values = archive.read(name)
    if values.ndim == 2 and values.shape[1] in (2, 3) and not np.iscomplexobj(values):
        columns = list(values.T)
    elif values.squeeze().ndim <= 1 and (np.iscomplexobj(values) or archive.matlab):  # MATLAB drops a y of 0
        columns = [values.real.ravel(), values.imag.ravel()]
    else:
        raise InputError(
            f"{name} has shape {values.shape}: save a vector of x + iy, or rows of x, y and z, in m"
        )
    places = np.stack([*columns, np.full(len(columns[0]), height_m)][:3], axis=1, dtype=float)
    if np.abs(places).max() > _LIMITS["x"][1]:
        raise InputError(f"{name} holds {np.abs(places).max():g}: give positions in metres")
    return places


def in_metres(
    path: Path, users: Points, subarrays: Points | None, scenario: Scenario
) -> tuple[Points, FloatArray]:
    """The UEs and the (L, 3) subarray centres in one frame. Degrees are measured from the first subarray."""
    if users.in_degrees != (subarrays is not None and subarrays.in_degrees):
        raise InputError(
            "longitude and latitude are needed for both the UEs and the subarrays, or for neither: give the "
            "subarrays in the same way, as subarrays_path (network.subarrays_path on the command line)"
        )
    if subarrays is not None and users.in_degrees:
        origin = subarrays.positions[0]
        users = replace(users, positions=projected(users.positions, origin), in_degrees=False)
        return users, projected(subarrays.positions, origin)
    centres = None if subarrays is None else subarrays.positions
    question_size(path, users.positions, centres, scenario.wavelength_m)
    return users, scenario.subarray_positions if centres is None else centres


def network_of(
    users: Points,
    centres: FloatArray,
    subarrays: Points | None,
    scenario: Scenario,
    seed: int,
    max_bytes: int,
) -> Network:
    """The channel model for these UEs and (L, 3) subarray centres."""
    antennas = math.prod(panel_shape(scenario.antennas))
    check_size("the covariance", (len(users.rows), len(centres), antennas, antennas), max_bytes)
    try:
        return network_at(
            users.positions,
            scenario,
            seed,
            subarray_positions=centres,
            azimuths_deg=subarrays.azimuths_deg if subarrays else None,
            power=watts(users.power_dbm),
        )
    except LinkError as error:
        raise InputError(f"the UE in row {users.rows[error.user]} {error.fault}") from None
