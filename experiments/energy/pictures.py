"""The figures of the energy study."""

import json

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from xlmimo.experiments.energy.uplink import AS_SET
from xlmimo.link.allocation import OPERATIONS
from xlmimo.pipeline import Results
from xlmimo.study import style

_ENTRIES = {
    "full_power": "All on, full power",
    "all_on": "All on",
    "strongest": "Strongest few",
    "min_power": "min_power",
    "energy_efficiency": "energy_efficiency",
}
_EFFICIENCY = "Energy efficiency (Mbit/J)"
_PANELS = {  # the label, and the factor that gives its unit
    "energy_efficiency": (_EFFICIENCY, 1e-6),
    "active_subarrays": ("Subarrays on", 1),
    "outage": ("Outage (%)", 100),
}
_MAPPED = ("strongest", "min_power", "energy_efficiency")
_MARKERS = {
    "Subarray, on": ("s", "black", 4.0),
    "Subarray, off": ("s", "0.8", 2.5),
    "UE": ("o", style.COLOURS[2], 2.5),
}


def figures(results: Results) -> dict[str, Figure]:
    """The uplink's figure is for XL-MIMO only."""
    drawn = {"efficiency": _efficiency(results), "map": _map(results)}
    if "subarrays_per_user" in results.table:
        drawn["subarrays_per_user"] = _subarrays_per_user(results)
    return drawn


def _efficiency(results: Results) -> Figure:
    usual, floor = results.settings["array.num_subarrays"], results.settings["density_min_se"]
    figure = Figure(figsize=(2 * style.COLUMN_WIDTH_IN, 5.0))
    grid = figure.subplots(3, 2, sharex="col", sharey="row", height_ratios=[2, 1.2, 1])
    looks = {
        entry: style.look(number, 2 if entry == "full_power" else 0) for number, entry in enumerate(_ENTRIES)
    }
    for (metric, (label, factor)), (left, right) in zip(_PANELS.items(), grid, strict=True):
        table = _scaled(results.table, metric, factor)
        for entry, look in looks.items():
            style.curve(left, table, "min_se", look, entry=entry, num_subarrays=usual)
            style.curve(right, table, "num_subarrays", look, entry=entry, min_se=floor)
        left.set_ylabel(label)
        left.set_ylim(bottom=-0.03 * left.get_ylim()[1])
    grid[0, 0].set_title(f"{usual} subarrays")
    grid[0, 1].set_title(f"Floor of {floor:g} bit/s/Hz")
    grid[-1, 0].set_xlabel("SE floor (bit/s/Hz)")
    style.count_axis(
        grid[-1, 1], "Subarrays installed", set(results.table["num_subarrays"].dropna().astype(int))
    )
    style.legend(figure, {_ENTRIES[entry]: look for entry, look in looks.items()}, columns=len(looks))
    return figure


def _map(results: Results) -> Figure:
    """With y to the right, which puts an XL-MIMO array along the long side."""
    drop = {name: np.array(values) for name, values in json.loads(results.attachment("map")).items()}
    users, subarrays = drop["users"][:, 1::-1], drop["subarrays"][:, 1::-1]
    width, depth = 1 + np.ptp(np.concatenate([users, subarrays]), axis=0)
    figure = Figure(figsize=(2 * style.COLUMN_WIDTH_IN, 0.9 + np.clip(2.1 * depth / width, 0.8, 2.6)))
    row = figure.subplots(1, len(_MAPPED), sharex=True, sharey=True)
    for entry, axes in zip(_MAPPED, row, strict=True):
        on = drop[entry]
        for points, (label, (marker, colour, size)) in zip(
            (subarrays[on], subarrays[~on], users), _MARKERS.items(), strict=True
        ):
            axes.plot(*points.T, marker, color=colour, mfc=colour, ms=size, label=label)
        axes.set(aspect="equal", xlabel="y (m)", title=f"{_ENTRIES[entry]}: {on.sum()} of {len(on)} on")
        axes.grid(False)
    row[0].set_ylabel("x (m)")
    row[0].invert_yaxis()
    figure.legend(handles=row[0].lines, loc="outside upper center", ncols=len(_MARKERS))
    return figure


def _subarrays_per_user(results: Results) -> Figure:
    table = _scaled(results.table, "uplink_energy_efficiency", 1e-6)
    loads = results.settings["uplink_users"]
    figure, (axes,) = style.panels(["Uplink"], height_in=2.2)
    for number, users in enumerate(loads):
        for dash, operation in enumerate(OPERATIONS):
            point = {"num_users": users, "operation": operation, "constants": AS_SET}
            style.curve(axes, table, "subarrays_per_user", style.look(number, dash), **point)
    style.count_axis(axes, "Subarrays per UE", set(table["subarrays_per_user"].astype(int)))
    axes.set_ylabel(_EFFICIENCY)
    axes.set_ylim(bottom=0)
    entries = {f"{users} UEs": style.look(number) for number, users in enumerate(loads)}
    style.legend(
        figure, entries | {name.capitalize(): style.look(dash=dash) for dash, name in enumerate(OPERATIONS)}
    )
    return figure


def _scaled(table: pd.DataFrame, metric: str, factor: float) -> pd.DataFrame:
    rows = style.select(table, metric=metric)
    return rows.assign(**{name: factor * rows[name] for name in ("mean", "ci_low", "ci_high")})
