"""Access points, which the rest of the library calls subarrays, and UEs in a square."""

import math
from dataclasses import dataclass

import numpy as np

from xlmimo.arrays import FloatArray
from xlmimo.channel.geometry import panel_shape
from xlmimo.channel.limits import check_fields
from xlmimo.checks import check_integer
from xlmimo.streams import Stream, generator


@dataclass(frozen=True, kw_only=True)
class Square:
    """What the cell-free deployments share."""

    num_subarrays: int = 100
    antennas: int | tuple[int, int] = 4  # per access point: so many in a line, or (columns, rows)
    on_grid: bool = False  # or uniform at random, like the UEs
    area_side_m: float = 1000.0
    wrap_around: bool = True

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def panel(self) -> tuple[int, int]:
        """(columns, rows) of an access point."""
        return panel_shape(self.antennas if isinstance(self.antennas, tuple | list) else (self.antennas, 1))

    def on_the_ground(self, num_users: int, seed: int) -> tuple[FloatArray, FloatArray]:
        """(K, 3) UEs and (L, 3) access points in m, at a height of 0."""
        users, access_points = (
            np.zeros((check_integer("num_users", num_users), 3)),
            np.zeros((self.num_subarrays, 3)),
        )
        users[:, :2] = generator(seed, Stream.POSITIONS, 0).random((num_users, 2))
        if self.on_grid:
            access_points[:, :2] = _grid(self.num_subarrays)
        else:
            access_points[:, :2] = generator(seed, Stream.POSITIONS, 1).random((self.num_subarrays, 2))
        return self.area_side_m * users, self.area_side_m * access_points

    def between(self, ends: FloatArray, starts: FloatArray) -> FloatArray:
        """(ends, starts, 3) the shortest vectors, which may cross an edge of the wrapped square."""
        vectors = ends[:, None] - starts
        if self.wrap_around:
            vectors[..., :2] -= self.area_side_m * np.round(vectors[..., :2] / self.area_side_m)
        return vectors


def _grid(count: int) -> FloatArray:
    """(count, 2) centres of cells in the unit square: round(sqrt(count)) rows, as equally full as can be."""
    rows = np.array_split(np.arange(count), round(math.sqrt(count)))
    x = np.concatenate([(np.arange(len(row)) + 0.5) / len(row) for row in rows])
    y = np.repeat((np.arange(len(rows)) + 0.5) / len(rows), [len(row) for row in rows])
    return np.stack([x, y], axis=1)
