"""A function that a setting names."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from xlmimo.checks import InputError


@dataclass(frozen=True)
class Function:
    """Kept by name, so that a drop imports it for itself and its file is seen to count."""

    target: str  # module.function
    options: dict[str, Any]

    def load(self) -> Callable[..., Any]:
        """The function with its options bound."""
        name, _, attribute = self.target.rpartition(".")
        module = importlib.import_module(name)
        function = getattr(module, attribute, None)
        if not callable(function):
            raise InputError(f"{getattr(module, '__file__', name)} has no function {attribute}")
        return partial(function, **self.options) if self.options else function
