"""The order of an array's axes, with a letter for each, as in "MMLK"."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlmimo.channel.files.archive import Archive, trimmed
from xlmimo.checks import InputError

# In our order. With C, K counts the UEs of one cell.
_MEANINGS = {"S": "set-ups", "C": "cells", "K": "UEs", "L": "subarrays", "M": "antennas", "N": "snapshots"}


@dataclass(frozen=True)
class Axes:
    """One reading of a variable. Two M make it covariances, an N snapshots, and anything else gains."""

    letters: str
    shape: tuple[int, ...]

    def __getitem__(self, letter: str) -> int:
        return self.shape[self.letters.index(letter)] if letter in self.letters else 1

    def __str__(self) -> str:
        lengths = {"K": self.users, "L": self["L"], "M": self["M"], "C": self["C"], "S": self["S"]}
        shown = (letter for letter, length in lengths.items() if length > 1 or letter == "K")
        return ", ".join(f"{lengths[letter]} {_MEANINGS[letter]}" for letter in shown)

    @property
    def users(self) -> int:
        """Of all cells."""
        return self["C"] * self["K"]

    @property
    def kind(self) -> str:
        """What the variable holds."""
        return (
            "covariances" if self.letters.count("M") == 2 else "snapshots" if "N" in self.letters else "gains"
        )

    def without_antennas(self) -> "Axes":
        """Less the first M: the axes of a covariance's mean and, once more, of its gain."""
        at = self.letters.index("M")
        return Axes(self.letters[:at] + self.letters[at + 1 :], self.shape[:at] + self.shape[at + 1 :])

    def arrange(self, array: NDArray[Any]) -> NDArray[Any]:
        """As (S, K, L, M), then any second M or N. The UEs of the first cell come first."""
        missing = [letter for letter in "SCKLM" if letter not in self.letters]
        order = np.argsort(
            [list(_MEANINGS).index(letter) for letter in (*self.letters, *missing)], kind="stable"
        )
        ordered = array.reshape(*self.shape, *[1] * len(missing), order="F").transpose(order)
        return ordered.reshape(self["S"], self.users, *ordered.shape[3:])

    def index(self, setup: int, user: int, subarray: int) -> list[int | None]:
        """Where a link is in the variable; None stands for a whole axis."""
        place = {"S": setup, "C": user // self["K"], "K": user % self["K"], "L": subarray}
        return [place.get(letter) for letter in self.letters.rstrip("MN")]


def fitted(archive: Archive, name: str, letters: str) -> Axes | None:
    """This reading of a variable, if its shape allows it. Set-ups and arrays that it lacks are dropped."""
    stored = archive.shape(name)
    if not archive.matlab and len(stored) < len(letters.removesuffix("S")):
        return None
    shape = trimmed(stored)
    while len(letters) > max(len(shape), letters.index("K") + 1) and letters[-1] in "SCL":
        letters = letters[:-1]
    axes = Axes(letters, (*shape, *[1] * (len(letters) - len(shape))))
    return axes if tuple(axes[letter] for letter in letters) == axes.shape else None


def check_axes(name: str, value: object) -> str:
    """The letters alone, also from "L x K" or "L,K"."""
    letters = re.sub(r"[\sx,()]", "", value) if isinstance(value, str) else ""
    most = dict.fromkeys(_MEANINGS, 1) | {"M": 1 if "N" in letters else 2}
    if "K" not in letters or any(letters.count(letter) > most.get(letter, 0) for letter in letters):
        legend = ", ".join(f"{letter} for {meaning}" for letter, meaning in _MEANINGS.items())
        raise InputError(
            f"{name}={value}: must be a letter for each axis, such as LK for gains or MMLK for covariances: "
            f"{legend}"
        )
    return letters
