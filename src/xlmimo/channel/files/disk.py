"""What every reader and writer shares: errors that name the file, versions, size limits, atomic writes."""

import math
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from xlmimo.checks import InputError, as_int_if_whole, check_integer
from xlmimo.disk import replacing
from xlmimo.memory import check_memory

PathLike = str | os.PathLike[str]

_COMPLEX_BYTES = 16
_COPIES = 3  # as unpacked, as arranged, and in the network


class InputWarning(UserWarning):
    """A file was read, but perhaps not as its author meant it."""


def warn(path: Path, message: str) -> None:
    """Tell the user of a doubt about a file."""
    warnings.warn(f"{path}: {message}", InputWarning, stacklevel=2)


def as_path(path: PathLike) -> Path:
    """`path` with ~ expanded, which a shell does not do after `network.path=`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path={path!r}: must be the name of a file")
    return Path(os.path.expanduser(path))  # noqa: PTH111  (Path's own raises on a name such as ~$site.csv)


@contextmanager
def naming(name: Path) -> Iterator[None]:
    """Put a file's name in front of every error in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


@contextmanager
def reading(path: Path, name: Path | None = None) -> Iterator[None]:
    """Check that there is a file to read, and name it in every error; a copy by its original's `name`."""
    with naming(name or path):
        try:
            if not path.is_file():
                cause = "is not a file" if path.exists() else "no such file"
                raise InputError(
                    f"{cause}: check the path" + ("" if path.is_absolute() else f" from {Path.cwd()}")
                )
            if path.stat().st_size == 0:
                raise InputError("the file is empty: save or copy it again")
            yield
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror}): check its permissions") from error


@contextmanager
def unpacking(what: str) -> Iterator[None]:
    """Report a parser's failure as damage. Parsers raise a dozen types of exception on a damaged file."""
    try:
        yield
    except (InputError, PermissionError, MemoryError):
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:80] or type(error).__name__
        raise InputError(f"{what} is truncated or damaged ({detail}): save or copy it again") from error


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A stream that replaces `path` only once all of it is on disk."""
    try:
        with replacing(path) as stream:
            yield stream
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}): choose a writable folder with free space"
        ) from error


def check_version(version: object, newest: int) -> None:
    """Refuse a file from a later release, whose contents may mean something else."""
    version = as_int_if_whole(version)
    if check_integer("format_version", version) > newest:
        raise InputError(
            f"format_version={version} is newer than this release reads ({newest}): upgrade xlmimo"
        )


def check_size(name: str, shape: tuple[int, ...], max_bytes: int) -> None:
    """Refuse an array that would take more than `max_bytes` as complex doubles, or more than there is."""
    needed = _COMPLEX_BYTES * math.prod(shape)
    if needed > max_bytes:
        raise InputError(
            f"{name} of shape {shape} needs {needed:,} bytes, above the limit of {max_bytes:,}: "
            "use a smaller network or, given the memory, raise max_bytes (max_memory_gb on the command line)"
        )
    check_memory(_COPIES * needed, f"{name} of shape {shape}", "use a smaller network, or fewer set-ups")
