"""The networks that a run's settings describe."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from xlmimo.arrays import FloatArray
from xlmimo.channel.files import Site
from xlmimo.channel.geometry import panel_shape
from xlmimo.channel.impairments import Impairments
from xlmimo.channel.network import Network, subset
from xlmimo.channel.scenario import Scenario
from xlmimo.checks import InputError, check_choice, check_integer
from xlmimo.radio_settings.deployments import BUNDLED, TARGET, XL_MIMO, Bundled, OwnDeployment
from xlmimo.radio_settings.values import Values, points

CORRELATIONS = ("correlated", "uncorrelated")
USUAL_USERS = 16  # where a study has no num_users

Deployment = Bundled | OwnDeployment


class Seeded(Protocol):
    """A drop, as far as its network goes."""

    @property
    def seed(self) -> int: ...

    @property
    def index(self) -> int: ...


@dataclass(frozen=True, eq=False)
class RadioSettings(Values):
    """sites: the set-ups that network.path holds, for each scenario on the study's axes."""

    sites: dict[Scenario, tuple[Site, ...]] = field(default_factory=dict, repr=False)

    @property
    def site(self) -> Site | None:
        """The first set-up of network.path, or None when every drop draws its own network."""
        return next((setups[0] for setups in self.sites.values()), None)

    @property
    def num_setups(self) -> int | None:
        """The networks in network.path, or None without a file. Of several, each is one drop's."""
        return next(map(len, self.sites.values()), None)

    @property
    def impairments(self) -> Impairments:
        """Those of every network of the run."""
        return Impairments(**{name: self[f"impairments.{name}"] for name in self.section("impairments")})

    def network(
        self,
        drop: Seeded,
        num_users: int | None = None,
        *,
        antennas: int | str | None = None,
        correlation: str | None = None,
    ) -> Network:
        """The drop's network, or that of network.path. Its first UEs stay the same as num_users grows."""
        if not self.sites:
            count = self._point("num_users", num_users, USUAL_USERS)
            return self.impaired(self.deployment(antennas, correlation).draw(count, drop.seed))
        scenario = self.scenario(antennas=antennas, correlation=correlation)
        if scenario not in self.sites:
            raise InputError(f"network.path={self['network.path']} fixes the antennas and the correlation")
        setups = self.sites[scenario]
        whole = setups[
            check_integer("the drop's index", drop.index, 0, len(setups) - 1) if len(setups) > 1 else 0
        ].network
        if whole.impairments != self.impairments:  # they may be an axis
            whole = replace(whole, impairments=self.impairments)
        count = self._point("num_users", num_users, whole.num_users)
        check_integer("num_users", count, high=whole.num_users)
        return whole if count == whole.num_users else subset(whole, slice(count))

    def positions(
        self, drop: Seeded, num_users: int | None = None
    ) -> tuple[FloatArray | None, FloatArray | None]:
        """(K, 3) UEs and (L, 3) subarrays of `network(drop, num_users)` in m, or None where unknown."""
        if self.site is not None:
            count = self._point("num_users", num_users, self.site.network.num_users)
            users = self.site.user_positions
            return None if users is None else users[:count], self.site.subarray_positions
        deployment = self.deployment(
            *(points(self.get(name))[0] for name in ("array.antennas", "correlation"))
        )
        if isinstance(deployment, OwnDeployment):
            return None, None
        return deployment.positions(self._point("num_users", num_users, USUAL_USERS), drop.seed)

    def example_site(self) -> Site:
        """The file's site or, without a file, one drop of the deployment under the run's own seed."""
        if self.site is not None:
            if self.num_setups != 1:
                raise InputError(
                    f"{self['network.path']} holds {self.num_setups} set-ups, and this experiment takes one: "
                    "add network.setup=1 for the first"
                )
            return self.site
        deployment, seed = self.deployment(), self["seed"]
        count = self._point("num_users", None, USUAL_USERS)
        places = (None, None) if isinstance(deployment, OwnDeployment) else deployment.positions(count, seed)
        names = tuple(f"UE {user}" for user in range(count))
        return Site(self.impaired(deployment.draw(count, seed)), names, *places)

    def scenario(self, *, antennas: int | str | None = None, correlation: str | None = None) -> Scenario:
        """The XL-MIMO model. Where array.antennas or correlation is an axis, say which point is meant."""
        if not isinstance(model := self.deployment(antennas, correlation), Scenario):
            raise InputError(f"{TARGET}={self[TARGET]}: this study needs deployment=xl_mimo")
        return model

    def deployment(self, antennas: int | str | None = None, correlation: str | None = None) -> Deployment:
        """What draws the networks, at a point of the axes array.antennas and correlation."""
        target = self.get(TARGET, XL_MIMO)
        kind = BUNDLED.get(target)
        size = self._point("array.antennas", antennas, (kind or Scenario).antennas)
        chosen = self._point("correlation", correlation, "correlated")
        point: dict[str, Any] = {
            "antennas": panel(size) if kind is Scenario or isinstance(size, str) else size,
            "correlated": check_choice("correlation", chosen, CORRELATIONS) == "correlated",
        }
        options = {name: value for name, value in self.section("deployment").items() if name != "_target_"}
        if kind:
            given = self.section("array", "channel") | point
            return kind(**{name: value for name, value in given.items() if name in kind.__dataclass_fields__})
        own = OwnDeployment(target, options)
        if not isinstance(self.get("array.antennas"), tuple):  # it then only reports the function's choice
            del point["antennas"]
        return replace(own, options=options | {name: point[name] for name in point if own.takes(name)})

    def impaired(self, network: Network) -> Network:
        """A drawn network with the run's impairments."""
        if network.impairments == self.impairments:
            return network
        if network.impairments:
            raise InputError(
                f"{TARGET}={self[TARGET]}: return a network without impairments, and choose them with "
                "impairments=NAME, so that the run's record shows them"
            )
        return replace(network, impairments=self.impairments)


def panel(antennas: int | str) -> tuple[int, int]:
    """(columns, rows) for a value of array.antennas: a count, or text such as "8x2"."""
    if isinstance(antennas, str):
        columns, rows = antennas.split("x")
        return panel_shape((int(columns), int(rows)))
    return panel_shape(antennas)
