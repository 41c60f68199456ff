"""A deployment is a function `(num_users, seed, **options) -> Network`, named by `deployment._target_`."""

import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from xlmimo.channel.cell_free import CellFree
from xlmimo.channel.network import Network
from xlmimo.channel.scenario import Scenario
from xlmimo.channel.three_slope import ThreeSlope
from xlmimo.checks import InputError

TARGET = "deployment._target_"
XL_MIMO = "xlmimo.draw_network"
Bundled = Scenario | CellFree | ThreeSlope
BUNDLED: dict[str, type[Bundled]] = {
    XL_MIMO: Scenario,
    "xlmimo.draw_cell_free": CellFree,
    "xlmimo.draw_three_slope": ThreeSlope,
}


@dataclass(frozen=True)
class OwnDeployment:
    """A user's function with its options."""

    target: str | Callable[..., Any]
    options: dict[str, Any]

    def takes(self, keyword: str) -> bool:
        """Whether the function has an argument of this name that the options leave open."""
        return keyword in inspect.signature(self._function()).parameters and keyword not in self.options

    def draw(self, num_users: int, seed: int) -> Network:
        """One drop."""
        function, keywords = self._function(), {"num_users": num_users, "seed": seed, **self.options}
        try:
            inspect.signature(function).bind(**keywords)
        except TypeError as error:
            raise InputError(f"{TARGET}={self.target}: must take {', '.join(keywords)} ({error})") from None
        network = function(**keywords)
        if not isinstance(network, Network) or network.num_users != num_users:
            found = network if isinstance(network, Network) else f"a {type(network).__name__}"
            raise InputError(f"{TARGET}={self.target}: must return a Network of {num_users} UEs, not {found}")
        return network

    def _function(self) -> Callable[..., Any]:
        if callable(self.target):
            return self.target
        try:
            function: Callable[..., Any] = pkgutil.resolve_name(self.target)
        except (ModuleNotFoundError, AttributeError, ValueError) as error:
            raise InputError(
                f"{TARGET}={self.target}: must be module.function, with the module in the current folder or "
                f"in --config-dir ({error})"
            ) from None
        if not callable(function):
            raise InputError(f"{TARGET}={self.target}: must be a function, not a {type(function).__name__}")
        return function
