"""NumPy's .npz and .npy containers. Nothing in them is ever unpickled."""

import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from xlmimo.channel.files.archive import NUMBERS, Variable
from xlmimo.channel.files.disk import unpacking
from xlmimo.checks import InputError


def npz_variables(path: Path) -> dict[str, Variable]:
    """The arrays of an .npz file, from their headers alone."""
    with path.open("rb") as stream:
        if stream.read(2) != b"PK":
            raise InputError("is not an .npz archive: write it with numpy.savez or xlmimo.save_network")
    with unpacking("the file"), zipfile.ZipFile(path) as archive:
        return {
            member.removesuffix(".npy"): _describe(path, archive, member) for member in archive.namelist()
        }


def npy_variable(path: Path) -> Variable:
    """The one array of an .npy file."""
    with unpacking("the file"), path.open("rb") as stream:
        return _from_header(stream, partial(np.load, path, allow_pickle=False))


def _describe(path: Path, archive: zipfile.ZipFile, member: str) -> Variable:
    unpack = partial(_unpack, path, member)
    with archive.open(member) as stream:
        return _from_header(stream, unpack) if member.endswith(".npy") else Variable((), "no array", unpack)


def _from_header(stream: IO[bytes], unpack: Callable[[], NDArray[Any]]) -> Variable:
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = npy.read_array_header_1_0(stream) if old else npy.read_array_header_2_0(stream)
    other = "pickled objects, which are never loaded" if dtype.hasobject else f"{dtype} values"
    return Variable(shape, NUMBERS if dtype.kind in "iufc" else other, unpack)


def _unpack(path: Path, member: str) -> NDArray[Any]:
    with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
        array = npy.read_array(stream, allow_pickle=False)
        if stream.read(1):  # the checksum is verified only at the end
            raise ValueError("more data than its header announces")
    return array
