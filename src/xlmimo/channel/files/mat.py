"""MATLAB's .mat containers: v5 to v7, which SciPy reads, and v7.3, which is HDF5."""

import io
import struct
import zlib
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import h5py  # type: ignore[import-untyped]
import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import NDArray

from xlmimo.channel.files.archive import NUMBERS, Archive, Variable
from xlmimo.channel.files.disk import check_size, unpacking, writing
from xlmimo.checks import InputError

_HEADER_BYTES = 128
_DESCRIPTION_BYTES = 2**17  # more than a variable's name and shape take, compressed or not
_BYTE_ORDER = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # of v5 to v7, by the header's last four bytes
_LARGEST_V7 = 2**31
_COMPRESSED = 15  # miCOMPRESSED
_OBJECT = 17  # mxOPAQUE_CLASS
_HDF5_ENDINGS = (b"\x00\x02IM", b"\x02\x00MI")
_NUMERIC = {
    "double",
    "single",
    "logical",
    "sparse",
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
}


def open_mat(path: Path, max_bytes: int, name: Path | None = None) -> Archive:
    """A .mat file; warnings call it `name` if that is given."""
    return Archive(name or path, _variables(path), matlab=True, max_bytes=max_bytes)


def _variables(path: Path) -> dict[str, Variable]:
    """The variables of a .mat file, with axes in MATLAB's order, from their headers alone."""
    with path.open("rb") as stream:
        header = stream.read(_HEADER_BYTES)
    with unpacking("the file"):
        if header[124:] in _BYTE_ORDER:
            return dict(_v5_variables(path, header))
        if header[124:] in _HDF5_ENDINGS:
            return _hdf5_variables(path)
    raise InputError("is truncated, or not a MAT-file of v5 to v7.3: write it with save('-v7', ...)")


def save_mat(path: Path, variables: Mapping[str, Any]) -> None:
    """Write a v7 file. Whole numbers become doubles, as MATLAB would round whatever an integer touches."""
    doubles = {name: np.asarray(value) * 1.0 for name, value in variables.items()}
    if large := [name for name, array in doubles.items() if array.nbytes >= _LARGEST_V7]:
        raise InputError(f"{path}: {large[0]} is above the 2 GiB of a MATLAB v7 variable: save it as .npz")
    with writing(path) as stream:
        scipy.io.savemat(stream, doubles, do_compression=True, oned_as="column")  # type: ignore[arg-type]


def _content(matlab_class: str) -> str:
    return NUMBERS if matlab_class in _NUMERIC else f"MATLAB {matlab_class} data"


def _v5_variables(path: Path, header: bytes) -> Iterator[tuple[str, Variable]]:
    """SciPy overlooks a cut-off end, and a lost HMean would pass for Rayleigh fading: walk the file here."""
    order = _BYTE_ORDER[header[124:]]
    start, end = _HEADER_BYTES, path.stat().st_size
    with path.open("rb") as stream:
        while start < end:
            stream.seek(start)
            element = stream.read(_DESCRIPTION_BYTES)
            kind, length = struct.unpack_from(order + "II", element)
            start += 8 + length
            if start > end:
                raise EOFError(f"at least {start - end:,} bytes are missing")
            element = element[: 8 + length]
            if kind == _COMPRESSED:
                element = zlib.decompressobj().decompress(element[8:], _DESCRIPTION_BYTES)
            name, shape, matlab_class = _describe_v5(header, element, order)
            unpack = partial(_unpack_v5, path, name)
            fields = None
            if matlab_class == "struct" and shape == (1, 1):
                fields = partial(_v5_fields, path, name, struct.unpack_from(order + "I", element, 4)[0])
            yield name, Variable(shape, _content(matlab_class), unpack, fields)


def _v5_fields(path: Path, name: str, stored_bytes: int, max_bytes: int) -> dict[str, Variable]:
    """A struct can only be unpacked whole."""
    check_size(f"the struct {name}", (stored_bytes // 8,), max_bytes)
    record = _unpack_v5(path, name)
    arrays = {field: record[field].item() for field in record.dtype.names or ()}
    return {
        field: Variable(
            array.shape, NUMBERS if array.dtype.kind in "iufc" else "other MATLAB data", partial(_full, array)
        )
        for field, array in arrays.items()
    }


def _describe_v5(header: bytes, element: bytes, order: str) -> tuple[str, tuple[int, ...], str]:
    """Name, shape and class. `whosmat` fails on objects (string, table, gpuArray), which have no shape."""
    flags, _, tag, length = struct.unpack_from(order + "IIII", element, 16)
    if flags & 0xFF == _OBJECT:
        name = element[28:][: tag >> 16] if tag >> 16 else element[32:][:length]  # short names share the tag
        return name.decode(), (), "object"
    stream: Any = io.BytesIO(header + element)
    variable, shape, matlab_class = scipy.io.whosmat(stream)[0]
    return variable, tuple(shape), matlab_class


def _unpack_v5(path: Path, name: str) -> NDArray[Any]:
    return _full(scipy.io.loadmat(str(path), appendmat=False, variable_names=[name])[name])


def _full(array: Any) -> NDArray[Any]:
    return np.asarray(array.toarray() if hasattr(array, "toarray") else array)  # a sparse matrix has it


def _hdf5_variables(path: Path, group: str = "/") -> dict[str, Variable]:
    with h5py.File(path, "r", locking=False) as file:
        names = [name for name in file[group] if not name.startswith("#")]  # those are MATLAB's bookkeeping
        return {name: _describe_hdf5(path, file, f"{group}/{name}") for name in names}


def _describe_hdf5(path: Path, file: Any, name: str) -> Variable:
    unpack = partial(_unpack_hdf5, path, name)
    entry = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
    if isinstance(entry, h5py.Group) and "MATLAB_sparse" in entry.attrs:
        size = int(entry.attrs["MATLAB_sparse"]), len(entry["jc"]) - 1
        return Variable(size, NUMBERS, partial(_unpack_hdf5_sparse, path, name, size))
    if isinstance(entry, h5py.Group):
        return Variable((), "a MATLAB struct", unpack, lambda _: _hdf5_variables(path, name))
    if entry is None or entry.external or entry.is_virtual:
        return Variable((), "a link to other data", unpack)
    shape = (0, 0) if entry.attrs.get("MATLAB_empty") else entry.shape[::-1]
    numeric = entry.dtype.kind in "iufc" or entry.dtype.names == ("real", "imag")
    matlab_class = entry.attrs.get("MATLAB_class", "double" if numeric else "unknown")
    return Variable(shape, _content(np.bytes_(matlab_class).decode()), unpack)


def _unpack_hdf5_sparse(path: Path, name: str, shape: tuple[int, int]) -> NDArray[Any]:
    parts = _hdf5_variables(path, name)
    if "data" not in parts:  # all zeros
        return np.zeros(shape)
    values, rows, starts = (parts[part].unpack().ravel() for part in ("data", "ir", "jc"))
    matrix = scipy.sparse.csc_array((values, rows.astype(int), starts.astype(int)), shape)
    matrix.check_format()
    return _full(matrix)


def _unpack_hdf5(path: Path, name: str) -> NDArray[Any]:
    with h5py.File(path, "r", locking=False) as file:
        stored = np.asarray(file[name][()])
    if stored.dtype.names:
        parts, stored = stored, np.empty(stored.shape, complex)
        stored.real, stored.imag = parts["real"], parts["imag"]
    return stored.T  # HDF5 lists MATLAB's axes in reverse
