"""The settings as a study sees them."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from xlmimo.radio_settings.networks import RadioSettings
from xlmimo.radio_settings.values import points
from xlmimo.study.functions import Function


@dataclass(frozen=True, eq=False)
class Settings(RadioSettings):
    """Checked values by dotted name, such as `settings["array.antennas"]`. An axis is a tuple."""

    contents: dict[str, bytes] = field(default_factory=dict, repr=False)  # of the study's own files
    functions: dict[str, Function] = field(default_factory=dict, repr=False)  # by the value that names each
    # What a Python caller passed, by setting and then by the value that stands for it.
    given: dict[str, dict[str, str | Callable[..., Any]]] = field(default_factory=dict, repr=False)

    def function(self, value: str, setting: str = "strategy") -> str | Callable[..., Any]:
        """A value of `strategy` or the like as the library takes it: our name, or the user's function."""
        if value in self.given.get(setting, ()):
            return self.given[setting][value]
        return self.functions[value].load() if value in self.functions else value

    def with_values(self, values: Mapping[str, Any]) -> "Settings":
        """With these values added or changed, and only the functions that a value still names."""
        by_name = {**self.by_name, **values}
        named = [point for value in by_name.values() for point in points(value)]
        functions = {value: function for value, function in self.functions.items() if value in named}
        return replace(self, by_name=by_name, functions=functions)

    @contextmanager
    def file(self, name: str) -> Iterator[Path]:
        """A temporary copy of the file that a `*_path` setting names, also on a worker that cannot see it."""
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, Path(self[name]).name)
            copy.write_bytes(self.contents[name])
            yield copy
