"""How failures reach the user: one line for what they can put right, a traceback for a fault in code."""

import errno
import sys
import traceback

from xlmimo.checks import InputError

LEFT_OUT = "left_out"

_CURES = {
    errno.ENOSPC: "free some space",
    errno.EDQUOT: "free some space",
    errno.EFBIG: "raise the limit on file size",
    errno.EROFS: "use a folder that can be written to",
    errno.EACCES: "check the permissions",
}


class RunError(Exception):
    """A run failed, and the message says all that there is to say."""


class PartError(RunError):
    """One part of a drop failed. The pipeline starts again with its name among the setting `LEFT_OUT`."""

    def __init__(self, message: str, part: str) -> None:
        super().__init__(message)
        self.part = part


def describe(error: BaseException) -> str:
    """The message for an error."""
    if isinstance(error, InputError | RunError):
        return str(error)
    if isinstance(error, OSError) and error.strerror and (error.filename or error.errno in _CURES):
        cure = _CURES.get(error.errno or 0, "put that right")
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror}; {cure} and run the same command again (finished drops are kept)"
    return f"{error!r}\n{''.join(traceback.format_exception(error)).rstrip()}"


def note(message: str) -> None:
    """Tell the user, beside the results."""
    print(f"xlmimo: {message}", file=sys.stderr, flush=True)


def raise_failures(failures: list[tuple[str, str]], total: int) -> None:
    """List every failed job, with its cause, after all have had their turn."""
    if failures:
        lines = [f"  {name}: {message.splitlines()[0]}" for name, message in failures]
        raise RunError("\n".join([f"{len(failures)} of {total} jobs failed:", *lines]))
