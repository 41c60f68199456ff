"""A data set's file: its arrays by name, `format_version`, and a JSON text called `description`.

The description holds the settings and each array's shape and type, which a .mat file does not keep.
"""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlmimo.channel.files.disk import PathLike, as_path, check_version, reading, unpacking, writing
from xlmimo.checks import InputError
from xlmimo.learning.table import COPIES, Arrays
from xlmimo.memory import check_memory

FORMAT_VERSION = 1

_INDICES = ("pilots", "subarrays")  # MATLAB counts them from 1, so that 0 stands for none
_LARGEST_MAT_BYTES = 2**31


def save(arrays: Arrays, settings: Mapping[str, Any], path: PathLike) -> None:
    """Write the whole file or nothing."""
    file = as_path(path)
    layout = {name: {"shape": array.shape, "dtype": array.dtype.name} for name, array in arrays.items()}
    description = json.dumps({"settings": settings, "arrays": layout})
    header: dict[str, Any] = {"format_version": FORMAT_VERSION, "description": description}
    if not _is_matlab(file):
        with writing(file) as stream:
            np.savez(stream, **header | arrays)  # type: ignore[arg-type]
        return
    import scipy.io  # slow to import

    variables = {name: _for_matlab(name, array) for name, array in arrays.items()}
    if large := [name for name, array in variables.items() if array.nbytes >= _LARGEST_MAT_BYTES]:
        raise InputError(f"{file}: {large[0]} is above the 2 GiB of a MATLAB v7 variable: save it as .npz")
    with writing(file) as stream:
        scipy.io.savemat(stream, header | variables, oned_as="column")  # type: ignore[arg-type]


def load(path: PathLike) -> tuple[Arrays, dict[str, Any]]:
    """The arrays and the settings, as they were saved."""
    file = as_path(path)
    matlab = _is_matlab(file)
    with reading(file), unpacking("the file"):
        header = _read(file, ["format_version", "description"])
        if len(header) < 2:
            raise InputError("is not a data set: write it with xlmimo.dataset(...).save")
        check_version(header["format_version"], FORMAT_VERSION)
        description = json.loads(header["description"].item())
        layout = description["arrays"]
        needed = sum(np.prod(each["shape"]) * np.dtype(each["dtype"]).itemsize for each in layout.values())
        check_memory(COPIES * needed, "the data set", "load it on a larger machine")
        stored = _read(file, list(layout))
        if missing := [name for name in layout if name not in stored]:
            raise InputError(f"lacks the array {missing[0]}: save or copy it again")
        arrays = {name: _restored(stored.pop(name), **each) for name, each in layout.items()}
        for name in arrays.keys() & _INDICES:
            arrays[name] -= matlab
        return arrays, description["settings"]


def _is_matlab(file: Path) -> bool:
    if file.suffix.lower() not in (".npz", ".mat"):
        raise InputError(f"{file}: end the name in .npz for NumPy's format, or in .mat for MATLAB's")
    return file.suffix.lower() == ".mat"


def _for_matlab(name: str, array: NDArray[Any]) -> NDArray[Any]:
    """Whole numbers become floats, as MATLAB would round whatever an integer touches."""
    return (array + (name in _INDICES)).astype(np.float32) if array.dtype.kind == "i" else array


def _read(file: Path, names: list[str]) -> Arrays:
    import scipy.io

    with file.open("rb") as stream:
        read: Any = partial(scipy.io.loadmat, variable_names=names) if _is_matlab(file) else np.load
        found = read(stream)
        return {name: np.asarray(found[name]) for name in names if name in found}


def _restored(array: NDArray[Any], shape: list[int], dtype: str) -> NDArray[Any]:
    return np.ascontiguousarray(array.reshape(shape), dtype)
