"""The paper's scenario and its names for things."""

import itertools
from typing import Any

from xlmimo.channel.scenario import Scenario
from xlmimo.pipeline import Settings
from xlmimo.pipeline.analysis.claims import MIN_REALIZATIONS
from xlmimo.radio_settings.deployments import TARGET, XL_MIMO
from xlmimo.radio_settings.networks import panel

ANTENNAS = 16
SUBARRAYS_PER_USER = 4
CORRELATIONS = ("uncorrelated", "correlated")
PILOTS = ("orthogonal", "reuse")
SCENARIOS = tuple(itertools.product(CORRELATIONS, PILOTS))

USERS_LABEL = "Scheduled UEs $U$"
ANTENNAS_LABEL = "Antennas per subarray $M$"
MNAE_LABEL = "MNAE (%)"
FEWER_DROPS = "Costly points run on fewer drops unless max_stride=1."


def why_not_judged(settings: Settings, **expected: Any) -> str:
    """Why a run says nothing about a claim, or "" if it does.

    expected: the claim's values of the study's own settings. The channel model must be the default one.
    Axes are left to the claims, which name their points.
    """
    if settings.site is not None:
        return "Not judged: the network comes from a file."
    if (deployment := settings.get(TARGET, XL_MIMO)) != XL_MIMO:
        return f"Not judged: the networks come from {deployment}."
    if settings.impairments:
        return "Not judged: the paper assumes a known LoS phase and ideal hardware."
    model = [name for name in settings if name.startswith(("array.", "channel."))]
    expected = {name: getattr(Scenario, name.split(".")[1]) for name in model} | expected
    changed = [
        f"{name}={settings[name]}"
        for name, value in expected.items()
        if not isinstance(settings[name], tuple) and settings[name] != value
    ]
    if isinstance(settings["array.antennas"], tuple):  # points are named by M, which hides a panel's shape
        shapes = map(panel, settings["array.antennas"])
        changed += [f"array.antennas={x}x{y}" for x, y in shapes if (x, y) != panel(x * y)]
    changed += [
        f"{name}={settings[name]}"
        for name in ("realizations", "search_realizations")
        if settings.get(name, MIN_REALIZATIONS) < MIN_REALIZATIONS
    ]
    return f"Not judged with {', '.join(changed)}." if changed else ""
