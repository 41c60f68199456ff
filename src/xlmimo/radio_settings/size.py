"""How much memory a drop's network needs."""

import math

from xlmimo.channel.scenario import Scenario
from xlmimo.memory import COVARIANCE_COPIES
from xlmimo.radio_settings.networks import USUAL_USERS, RadioSettings, panel
from xlmimo.radio_settings.values import points

_COPIES_WITH_TRUE_CHANNELS = 11  # which impairments and the other combiners need


def drop_bytes(settings: RadioSettings) -> float:
    """Copies of the (K, L, M, M) covariances and the (L, K, K) Gram matrices."""
    users, subarrays, antennas = _largest_sizes(settings)
    is_plain = settings.get("combiner", "mmse") == "mmse" and not any(
        any(points(value)) for value in settings.section("impairments").values()
    )
    return (
        16.0
        * (COVARIANCE_COPIES if is_plain else _COPIES_WITH_TRUE_CHANNELS)
        * subarrays
        * users
        * (antennas**2 + users)
    )


def size_settings(settings: RadioSettings) -> str:
    """The settings that decide `drop_bytes`, for a message."""
    return "num_users={}, array.num_subarrays={}, array.antennas={}".format(*_largest_sizes(settings))


def largest_array(limit_bytes: float) -> int:
    """The bytes that one array of a network file may unpack to."""
    return max(1, int(limit_bytes / COVARIANCE_COPIES))


def _largest_sizes(settings: RadioSettings) -> tuple[int, int, int]:
    users = settings.site.network.num_users if settings.site else USUAL_USERS
    panels = map(panel, points(settings.get("array.antennas", Scenario.antennas)))
    return (
        max(points(settings.get("num_users", users))),
        max(points(settings.get("array.num_subarrays", Scenario.num_subarrays))),
        max(map(math.prod, panels)),
    )
