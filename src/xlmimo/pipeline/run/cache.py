"""Finished drops on disk: one file each, in a folder named after the settings and the installed code."""

import base64
import gzip
import hashlib
import json
import math
import re
import zlib
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from xlmimo.arrays import FloatArray
from xlmimo.checks import InputError
from xlmimo.disk import write_atomically
from xlmimo.pipeline.run.sources import Seen, Sources
from xlmimo.study.drop import Attachment, Point

_MOST_WITNESSES = 8  # or a study whose points differ in every drop would replay them all
_TIME = re.compile(r"(?<![a-z])((run)?time|seconds|elapsed)(?![a-z])", re.IGNORECASE)
_RESERVED = {"drop", "drops", "mean", "ci_low", "ci_high"}


class DropCache:
    """The drops of one task. A drop's file lists the files that it loaded, and is named after them."""

    def __init__(self, folder: Path, sources: Sources, drops: int) -> None:
        self.folder, self.drops = folder, drops
        self._paths: dict[int, Path] = {}  # of the drops that are whole, and whose files are unchanged
        is_current = cache(lambda line: not sources.differences({tuple(k): v for k, v in json.loads(line)}))
        for path in sorted(folder.glob("*.json.gz")):
            index = int(path.name.partition(".")[0])
            if index < drops and len(lines := _read(path)) == 4 and is_current(lines[3]):
                self._paths[index] = path

    def missing(self) -> list[int]:
        """The drops that are absent, damaged or outdated."""
        return [index for index in range(self.drops) if index not in self._paths]

    def witnesses(self) -> list[int]:
        """A few stored drops that have all points between them; most often the first has."""
        chosen: list[int] = []
        covered: set[Point] = set()
        for index in sorted(self._paths):
            points = self.rows(index)[0]
            if len(chosen) < _MOST_WITNESSES and not (chosen and covered.issuperset(points)):
                chosen.append(index)
                covered.update(points)
        return chosen

    def agrees(self, index: int, encoded: bytes) -> bool:
        """Whether a drop came out as it is stored, but for measured times and for rounding."""
        (points, stored, attached, _), again = self._lines(index), encoded.split(b"\n")
        if (points, attached) != (again[0], again[2]):
            return False
        pairs = zip(json.loads(points), json.loads(stored), json.loads(again[1]), strict=True)
        return all(_TIME.search(point["metric"]) or math.isclose(old, new) for point, old, new in pairs)

    def discard(self) -> None:
        """Remove every drop, also those that this run does not ask for."""
        # The witnesses go last, so that an interruption leaves no stale drop without them.
        witnesses = [self._paths[index] for index in self.witnesses()]
        for path in sorted(self.folder.glob("*.json.gz"), key=witnesses.__contains__):
            path.unlink(missing_ok=True)
        self._paths.clear()

    def store(self, index: int, encoded: bytes, seen: Seen) -> None:
        """Keep what `encode` gave."""
        listing = json.dumps(sorted(seen.items())).encode()
        path = self.folder / f"{index}.{hashlib.sha256(listing).hexdigest()[:16]}.json.gz"
        write_atomically(path, gzip.compress(encoded + b"\n" + listing, compresslevel=3, mtime=0))
        self._paths[index] = path

    def rows(self, index: int) -> tuple[tuple[Point, ...], FloatArray]:
        """A drop's points and values."""
        points, values, *_ = self._lines(index)
        return _decode_points(points), np.array(json.loads(values), dtype=float)

    def attachments(self, index: int) -> dict[str, str | bytes]:
        """What a drop attached, by name."""
        stored = json.loads(self._lines(index)[2])
        return {name: text if is_text else base64.b64decode(text) for name, is_text, text in stored}

    def digest(self) -> bytes:
        """Of the stored drops. Those with measured times differ when they are computed again."""
        digest = hashlib.sha256()
        for index in range(self.drops):
            digest.update(self._paths[index].read_bytes())
        return digest.digest()

    def _lines(self, index: int) -> list[bytes]:
        if not (lines := _read(self._paths[index])):
            raise InputError(f"{self._paths[index]} was removed during the run: run the command again")
        return lines


def encode(rows: Iterable[Mapping[str, Any] | Attachment]) -> bytes:
    """One drop's rows, checked, as three lines of JSON: the points, their values and the attachments."""
    points, values, seen, attached = [], [], set(), {}
    for row in rows:
        if isinstance(row, Attachment):
            if row.name in attached:
                raise InputError(f"two attachments are named {row.name}")
            text = row.content if isinstance(row.content, str) else base64.b64encode(row.content).decode()
            attached[row.name] = row.name, isinstance(row.content, str), text
            continue
        plain = {key: cell.item() if isinstance(cell, np.generic) else cell for key, cell in row.items()}
        value = plain.pop("value", None)
        point = {key: cell for key, cell in plain.items() if cell is not None}
        _check_row(point, value)
        if (identity := frozenset(point.items())) in seen:
            raise InputError(f"two rows for {point}: add a key that tells them apart, or yield their mean")
        seen.add(identity)
        points.append(point)
        values.append(float(value))
    lines = map(json.dumps, (points, values, list(attached.values())))
    return "\n".join(lines).encode()


def _read(path: Path) -> list[bytes]:
    try:  # gzip's checksum finds truncation and flipped bits
        return gzip.decompress(path.read_bytes()).split(b"\n")
    except (FileNotFoundError, gzip.BadGzipFile, EOFError, zlib.error):
        return []


def _check_row(point: dict[str, Any], value: Any) -> None:
    if not isinstance(point.get("metric"), str):
        raise InputError(f"the row {point} needs a metric, as text")
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"value={value!r} at {point}: must be a finite number")
    for key, cell in point.items():
        if key in _RESERVED or not isinstance(key, str):
            raise InputError(f"{key} cannot be a row's key: results.csv uses {', '.join(sorted(_RESERVED))}")
        if not isinstance(cell, str | int) and not (isinstance(cell, float) and math.isfinite(cell)):
            raise InputError(f"{key}={cell!r} at {point}: a key must be text or a finite number")


@lru_cache(maxsize=16)  # most drops have the same points
def _decode_points(line: bytes) -> tuple[Point, ...]:
    return tuple(tuple(point.items()) for point in json.loads(line))
