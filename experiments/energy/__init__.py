"""Not from the paper: bits per joule above an SE floor, and how many subarrays are worth their watts."""

from collections.abc import Iterator
from typing import Any

from xlmimo.checks import InputError, check_number
from xlmimo.experiments.energy import downlink, uplink
from xlmimo.experiments.shared.hooks import deferred
from xlmimo.pipeline import Attachment, Drop, Settings
from xlmimo.radio_settings.deployments import OwnDeployment
from xlmimo.study.receiver import check_receiver


def check(settings: Settings) -> None:
    """Refuse floors and sizes that cannot be run."""
    check_receiver(settings, ("downlink",))
    if isinstance(settings.deployment(), OwnDeployment):
        raise InputError("this study varies array.num_subarrays, so it needs one of the bundled deployments")
    for name in ("min_se", "density"):
        for value in settings[name]:
            check_number(name, value, positive=True)
    if settings["density_min_se"] not in settings["min_se"]:
        raise InputError(
            f"density_min_se={settings['density_min_se']}: must be one of min_se={list(settings['min_se'])}"
        )
    if downlink.pilot_length(settings) >= settings["coherence_length"]:
        raise InputError(f"coherence_length={settings['coherence_length']}: the pilots leave no data symbols")


def simulate(settings: Settings, drop: Drop) -> Iterator[dict[str, Any] | Attachment]:
    """The downlink's entries and, for XL-MIMO, the uplink with ever more subarrays per UE."""
    yield from downlink.rows(settings, drop)
    yield from uplink.rows(settings, drop)


# What follows is imported late, so that editing it recomputes nothing.


figures = deferred(__name__, "pictures.figures")
files = deferred(__name__, "tables.files")
