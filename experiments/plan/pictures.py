"""The pictures of a plan: gains with serving sets and pilots, SE per UE, and the floor plan."""

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from xlmimo.allocation.energy import served_links
from xlmimo.arrays import FloatArray
from xlmimo.experiments.plan.outcome import Outcome, method_name, outcome_of, short_name
from xlmimo.pipeline import Results, Settings
from xlmimo.study.style import COLOURS, COLUMN_WIDTH_IN

_ROW_HEIGHT_IN = 0.15
_LABELLED = 128  # the figures grow by a labelled row per UE up to this many
_GAIN_RANGE_DB = 60
_LINKS_DRAWN = 300
_LABEL_PLACES = ((0, -1), (0, 1), (1, 0), (-1, 0))  # beside a marker, in order of preference
_RED, _BLUE, _ORANGE, _GREY = COLOURS[1], COLOURS[2], COLOURS[5], "0.6"


def figures(results: Results) -> dict[str, Figure]:
    """The floor plan needs positions."""
    outcome = outcome_of(results)
    drawn = {"gain_map": _gain_map(outcome), "se_per_user": _se_per_user(outcome, results.settings)}
    users, subarrays = outcome.site.user_positions, outcome.site.subarray_positions
    if users is not None and subarrays is not None:
        drawn["floor_plan"] = _floor_plan(outcome, users, subarrays)
    return drawn


def _gain_map(outcome: Outcome) -> Figure:
    network, allocation = outcome.site.network, outcome.allocation
    figure, axes = _row_per_user(outcome, margin=1.3)
    gain_db = 10 * np.ma.log10(network.gain / network.noise_power * 1e-3)  # the SNR of a 0 dBm UE
    floor = max(gain_db.min(), gain_db.max() - _GAIN_RANGE_DB)
    colours = matplotlib.colormaps["cividis"].with_extremes(bad="white")
    image = axes.imshow(gain_db, cmap=colours, vmin=floor, aspect="auto", interpolation="none")
    figure.colorbar(
        image,
        location="bottom",
        label="Gain, as SNR at 0 dBm (dB)" + ("; white: none" if np.ma.is_masked(gain_db) else ""),
        extend="min" if gain_db.min() < floor else "neither",
        aspect=30,
        pad=0.1 / figure.get_figheight(),
    )
    users, subarrays = np.nonzero(served_links(allocation) & outcome.active)
    size = min(4.5, 140 / network.num_subarrays, 4.5 * _LABELLED / network.num_users)
    axes.plot(
        subarrays, users, "o", mfc="white", mec="black", ms=size, mew=size / 7, label="Serving subarray"
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_xlabel("Subarray")
    axes.grid(False)
    if network.num_users <= _LABELLED:
        pilots = axes.secondary_yaxis("right")
        pilots.set_yticks(range(network.num_users), [str(t) if t >= 0 else "off" for t in allocation.pilots])
        pilots.tick_params(length=0)
        pilots.set_ylabel("Pilot")
    figure.legend(loc="outside upper center")
    return figure


def _se_per_user(outcome: Outcome, settings: Settings) -> Figure:
    figure, axes = _row_per_user(outcome, margin=0.95)
    scheduled, min_se, method = outcome.allocation.scheduled, settings["min_se"], method_name(settings)
    scores = outcome.scores[scheduled]
    se, users = scores["se"], np.flatnonzero(scheduled)
    thin = min(1, _LABELLED / len(scheduled))
    axes.barh(users, se, height=0.7, color=_ORANGE, label=method[0].upper() + method[1:])
    reach = np.array([se - scores["se_ci_low"], scores["se_ci_high"] - se])
    if settings["method"] == "monte_carlo":
        axes.errorbar(
            se, users, xerr=reach, fmt="none", ecolor="black", capsize=2 * thin, label="95% interval"
        )
    if "predicted_se" in scores:
        axes.plot(scores["predicted_se"], users, "D", color=_BLUE, mfc="none", ms=4 * thin, label="Predicted")
    axes.plot(scores["realistic_se"], users, "o", color="black", mfc="black", ms=3 * thin, label="Realistic")
    if min_se is not None:
        axes.axvline(min_se, color="black", linestyle="--", linewidth=0.8, label="Threshold")
    if len(scheduled) <= _LABELLED:
        for user in np.flatnonzero(~scheduled).tolist():
            cover = {"color": "white", "pad": 0}  # the threshold would strike the words through
            axes.annotate(
                "not scheduled", (0, user), (3, 0), textcoords="offset points", va="center", bbox=cover
            )
    axes.set_xlim(left=0)
    axes.set_xlabel("SE (bit/s/Hz)" if settings["direction"] == "uplink" else "Downlink SE (bit/s/Hz)")
    axes.grid(False, axis="y")
    figure.legend(loc="outside upper center", ncols=2 if min_se is None else 3, columnspacing=1)
    return figure


def _floor_plan(outcome: Outcome, users: FloatArray, subarrays: FloatArray) -> Figure:
    """Seen from above with y to the right, which puts the array along the long side, and so x downwards."""
    allocation, on = outcome.allocation, outcome.allocation.scheduled
    users, subarrays = users[:, 1::-1], subarrays[:, 1::-1]
    everything = np.concatenate([users, subarrays])
    border = 1 + 0.08 * np.ptp(everything, axis=0).max()  # room for the labels
    low, high = everything.min(axis=0) - border, everything.max(axis=0) + border
    width, depth = high - low
    figure = Figure(figsize=(COLUMN_WIDTH_IN, 0.9 + np.clip(3 * depth / width, 1, 4)))
    axes = figure.subplots()
    drawn, label = served_links(allocation) & outcome.active, "Serving link"
    if drawn.sum() > _LINKS_DRAWN:  # more would hide the markers
        strongest = (outcome.site.network.gain * drawn).argmax(axis=1)
        drawn, label = drawn & (np.arange(len(subarrays)) == strongest[:, None]), "Strongest link"
    links = [(users[user], subarrays[at]) for user, at in np.argwhere(drawn)]
    axes.add_collection(LineCollection(links, colors=_GREY, linewidths=0.3, label=label, zorder=1))
    for points, marker, colour, label in (
        (subarrays[outcome.active], "s", "black", "Subarray"),
        (subarrays[~outcome.active], "s", "0.75", "Subarray, off"),
        (users[on], "o", _BLUE, "UE"),
        (users[~on], "x", _RED, "UE, not scheduled"),
    ):
        if len(points):
            axes.plot(*points.T, marker, color=colour, mfc=colour, ms=3.5, label=label)
    axes.set(xlim=(low[0], high[0]), ylim=(high[1], low[1]), aspect="equal", xlabel="y (m)", ylabel="x (m)")
    axes.grid(False)
    figure.legend(loc="outside upper center", ncols=3 if on.all() and outcome.active.all() else 2)
    figure.draw_without_rendering()  # settles the scale that the numbers must fit
    _number(axes, subarrays, users, pixels_per_point=figure.dpi / 72)
    return figure


def _number(axes: Axes, subarrays: FloatArray, users: FloatArray, pixels_per_point: float) -> None:
    """Write each marker's number on a free side of it, and leave it out where there is none."""

    def box(centre: FloatArray, half: FloatArray) -> Bbox:
        return Bbox([centre - half, centre + half])

    marker = np.array([2.0, 2.0])  # half its width and height, in points as all lengths here
    points = np.concatenate([subarrays, users])
    centres = axes.transData.transform(points) / pixels_per_point
    taken = [box(centre, marker) for centre in centres]
    labels = [(str(index), -1) for index in range(len(subarrays))]  # above, away from the links
    labels += [(str(index), 1) for index in range(len(users))]
    for point, centre, (text, flip) in zip(points, centres, labels, strict=True):
        half = np.array([1.8 * len(text), 3.0])
        for offset in flip * np.array(_LABEL_PLACES) * (marker + half + 1):
            if not box(centre + offset, half).count_overlaps(taken):
                taken.append(box(centre + offset, half))
                axes.annotate(
                    text, point, offset, textcoords="offset points", ha="center", va="center_baseline", size=7
                )
                break


def _row_per_user(outcome: Outcome, margin: float) -> tuple[Figure, Axes]:
    names = outcome.site.names
    height = margin + _ROW_HEIGHT_IN * np.clip(len(names), 4, _LABELLED)
    figure = Figure(figsize=(COLUMN_WIDTH_IN, height))
    axes = figure.subplots()
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.set_ylabel("UE")
    if len(names) <= _LABELLED:
        labels = [_label(user, name) for user, name in enumerate(names)]
        axes.set_yticks(range(len(names)), labels, parse_math=False, usetex=False)
        axes.tick_params(axis="y", which="both", length=0)
    return figure, axes


def _label(user: int, name: str) -> str:
    """The name and the number, or the number alone where the font cannot spell the name."""
    text = short_name(name, 18)
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    readable = all(font.get_char_index(ord(char)) for char in text)
    return f"{text} ({user})" if readable and name != f"UE {user}" else str(user)
