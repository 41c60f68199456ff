"""File locks, which many clusters mount their file systems without."""

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from xlmimo.checks import InputError


def locks_work(folder: Path) -> bool:
    """Both filelock's and SQLite's."""
    with tempfile.TemporaryDirectory(prefix=".locks", dir=folder) as probe:
        try:
            with FileLock(f"{probe}/a", timeout=0), closing(sqlite3.connect(f"{probe}/b", timeout=0)) as db:
                db.execute("BEGIN EXCLUSIVE")
        except (OSError, NotImplementedError, sqlite3.OperationalError):
            return False
    return True


@contextmanager
def reserving(folder: Path) -> Iterator[None]:
    """Keep other commands out of a folder. The lock ends with this process, however that ends."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = folder / ".xlmimo.lock"
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(lock, timeout=0))
            stack.callback(_remove, lock)
        except (OSError, NotImplementedError) as error:  # if the folder is read-only, the first write says so
            if isinstance(error, Timeout) and locks_work(folder):
                raise InputError(
                    f"{folder} is busy with another run: wait, or choose another folder"
                ) from None
        yield


def _remove(lock: Path) -> None:
    with suppress(OSError):  # Windows cannot while it is held, and filelock does it there
        lock.unlink()
