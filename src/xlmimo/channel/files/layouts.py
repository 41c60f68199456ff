"""Which variable holds the channels, and in which order. What the file does not tell is asked."""

import math
from dataclasses import dataclass

import numpy as np

from xlmimo.channel.files import workspace
from xlmimo.channel.files.archive import Archive
from xlmimo.channel.files.axes import Axes, fitted
from xlmimo.channel.files.disk import warn
from xlmimo.channel.files.options import Options, advice
from xlmimo.checks import InputError

BARE = "the array"  # the one variable of a file without names


@dataclass(frozen=True)
class Layout:
    """What a variable's name says. The usual order holds unless the file contradicts it."""

    usual: str
    means: tuple[str, ...] = ()  # the names of the LoS part
    over_noise: bool = False


LAYOUTS = {
    "covariance": Layout("KLMM", ("los",)),
    # The code of "Foundations of User-Centric Cell-Free Massive MIMO".
    "R": Layout("MMLKS", ("HMean", "HMeanWithoutPhase"), over_noise=True),
    "snapshots": Layout("NKLM"),
}
# Of any other variable. One of them is taken only if the file rules out the rest.
_ORDERS = (
    *("LK", "KL", "LKS", "KLS", "SLK", "SKL", "MLK", "LKM", "KLM", "KCL", "MMK", "KMM"),
    *("MMLK", "MMKL", "KLMM", "LKMM", "NKLM", "NLKM", "MMLKS", "MMKLS", "MMKCL", "SKLMM", "SLKMM"),
)
_SUGGESTED = 3


def with_channels(archive: Archive, variable: str | None) -> Archive:
    """The variables, with the fields of a struct if the channels or the UEs' positions are in one."""
    if variable:
        return archive.holding(variable.__eq__)
    known = archive.holding(LAYOUTS.__contains__)
    if any(name in known for name in LAYOUTS):
        return known
    return archive.holding(lambda name: bool(workspace.GAINS.search(name) or workspace.USERS.match(name)))


def main_variable(archive: Archive, variable: str | None) -> str:
    """The name of the channels or, if there can be none, of the UEs' positions."""
    if variable is not None:
        if variable not in archive:
            raise InputError(f"variable={variable} is not among its variables ({archive.contents()})")
        return variable
    if known := [name for name in (*LAYOUTS, BARE) if name in archive]:
        if len(known) > 1:
            choices = [("", {"variable": name}) for name in known]
            raise InputError(f"holds both {known[0]} and {known[1]}: {advice(choices)}")
        return known[0]
    matrices = sorted(workspace.matrices(archive), key=lambda name: -math.prod(archive.shape(name)))
    positions = list(filter(workspace.USERS.match, archive.variables))[:1]
    gains = list(filter(workspace.GAINS.search, matrices))
    detailed = [name for name in matrices if any(_could_be_covariances(archive, name, of) for of in gains)]
    if len(gains) == 1 and not detailed:
        return gains[0]
    if positions and not matrices:
        return positions[0]
    likely = [*dict.fromkeys(detailed + gains + matrices)][:_SUGGESTED] + positions
    choices = [(f"for the array of shape {archive.shape(name)}", {"variable": name}) for name in likely]
    cure = (
        advice(choices) if choices else "save them as covariance, R or beta, or name them in network.variable"
    )
    raise InputError(f"no channels among its variables ({archive.contents()}) by a name that we know: {cure}")


def _could_be_covariances(archive: Archive, name: str, gains: str) -> bool:
    per_link = math.prod(archive.shape(name)) / math.prod(archive.shape(gains))
    return per_link > 1 and math.sqrt(per_link).is_integer()


def axes_of(archive: Archive, name: str, options: Options) -> Axes:
    """The user's order, or the one that the variable's name and the rest of the file give."""
    if options.axes:
        if axes := fitted(archive, name, options.axes):
            return axes
        raise InputError(f"{name} has shape {archive.shape(name)}, which axes={options.axes} does not fit")
    shape = archive.shape(name)
    if name in LAYOUTS and (usual := fitted(archive, name, LAYOUTS[name].usual)):
        return _cells(archive, usual, options) or _uncontradicted(archive, name, usual)
    readings = _readings(archive, name)
    witnesses = workspace.witnesses(archive, name).values()
    told = [sizes for sizes in witnesses if any(_agree(sizes, axes) for axes in readings)]
    agreed = [axes for axes in readings if all(_agree(sizes, axes) for sizes in told)]
    if told and len(agreed) == 1:
        # L and M count access points in some codes and antennas in others: they can only raise a doubt.
        in_doubt = agreed[0].users in (archive.count("L"), archive.count("M")) and "K" not in archive
        if not (in_doubt or name in LAYOUTS or agreed[0].kind == "snapshots"):
            return agreed[0]
        agreed = readings if in_doubt else agreed
    fault = f"not the axes {LAYOUTS[name].usual}" if name in LAYOUTS else "nothing tells which axis is which"
    cure = _choose(agreed or readings) if readings else "give a letter for each in axes (network.axes)"
    raise InputError(f"{name} has shape {shape}, and {fault}: {cure}")


def _readings(archive: Archive, name: str) -> list[Axes]:
    """The usual orders that the variable's shape and name allow."""
    orders = (letters for letters in _ORDERS if len(letters) == len(archive.shape(name)))
    readings = [axes for letters in orders if (axes := fitted(archive, name, letters))]
    readings = [axes for axes in readings if "C" not in axes.letters or axes["C"] == axes["L"]]
    if name in LAYOUTS:
        return [axes for axes in readings if axes.kind == Axes(LAYOUTS[name].usual, ()).kind]
    return [axes for axes in readings if axes.kind != "snapshots"] or readings


def _uncontradicted(archive: Archive, name: str, usual: Axes) -> Axes:
    """An array alone cannot tell L from K, but a saved workspace often can. Its own K has the last word."""
    swapped = fitted(archive, name, LAYOUTS[name].usual.translate(str.maketrans("KL", "LK")))
    if swapped is None or usual.users in (swapped.users, archive.count("K")):
        return usual
    for witness, sizes in workspace.witnesses(archive, name).items():
        if _agree(sizes, swapped) and not _agree(sizes, usual):
            raise InputError(
                f"{name} has L = {usual['L']} and K = {usual.users}, which contradicts {witness} in the same "
                f"file: {_choose([swapped, usual])}"
            )
    if name == "R" and len(archive.shape(name)) == 3 and "K" not in archive:
        warn(archive.path, f"R has three axes, and was read as one UE: {_choose([swapped, usual])}")
    return usual


def _cells(archive: Archive, usual: Axes, options: Options) -> Axes | None:
    """`R` as in the code of "Massive MIMO Networks", if the file speaks for that. One cell is one array."""
    per_cell, cells, users = usual["L"], usual["K"], archive.count("K")
    if not usual.letters.startswith("MM") or usual["S"] != cells:
        return None
    multicell = Axes("MMKCL", (*usual.shape, 1)[:5]) if cells > 1 else Axes("MMK", usual.shape[:3])
    if _has_separate_gains(archive, usual):  # that code's habit: only K and L together overrule it
        if users != cells or per_cell == cells or archive.count("L") == cells:
            return multicell
    elif users in (per_cell, per_cell * cells) and users != cells:
        return multicell
    if options.setup is None and cells > 1 and (users != cells or per_cell == cells):
        raise InputError(f"R holds {cells} set-ups or {cells} cells: {_choose([usual, multicell])}")
    return None


def _has_separate_gains(archive: Archive, axes: Axes) -> bool:
    links = math.prod(axes.shape[2:])
    has_mean = any(name in archive for name in LAYOUTS["R"].means)
    varied = not has_mean and workspace.varied_gains(archive, links, links * axes["M"])
    return bool(varied) and workspace.all_equal(np.trace(archive.read("R")).real)


def _agree(sizes: dict[str, int], axes: Axes) -> bool:
    """K may count the UEs of one cell or of all."""
    return all(size in (axes[letter], axes.users if letter == "K" else 0) for letter, size in sizes.items())


def _choose(readings: list[Axes]) -> str:
    return advice([(f"for {axes.kind} of {axes}", {"axes": axes.letters}) for axes in readings])
