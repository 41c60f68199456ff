"""One independent repetition of a study."""

import hashlib
from dataclasses import dataclass
from typing import Any

from xlmimo.checks import InputError

Point = tuple[tuple[str, Any], ...]  # a row's keys and its metric


@dataclass(frozen=True)
class Drop:
    """Its seeds depend on the run's seed and its index only, so not on the study, the workers or `drops`."""

    run_seed: int
    index: int

    @property
    def seed(self) -> int:
        """The drop's own seed."""
        return self.seed_for()

    def seed_for(self, *labels: str | int) -> int:
        """A further seed, independent for each sequence of labels, as in `seed_for("pilots", num_users)`."""
        text = "\0".join(str(part) for part in (self.run_seed, self.index, *labels))
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "big") >> 1


@dataclass(frozen=True)
class Attachment:
    """What `simulate` yields among its rows to hand on something that is not a number, such as a plan."""

    name: str
    content: str | bytes

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not isinstance(self.content, str | bytes):
            raise InputError(f"the attachment {self.name!r} needs text as its name, and text or bytes in it")
