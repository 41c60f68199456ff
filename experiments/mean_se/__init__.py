"""Mean SE against L_k for every subarray selection and weighting, in both operations (Section II-D)."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from xlmimo.allocation.selection import select_subarrays
from xlmimo.arrays import BoolArray, FloatArray
from xlmimo.channel.network import Network
from xlmimo.channel.scenario import Scenario
from xlmimo.checks import InputError
from xlmimo.experiments.shared.accuracy import Row, first_users, pilot_length
from xlmimo.experiments.shared.default_channel import has_default_channel
from xlmimo.experiments.shared.hooks import deferred
from xlmimo.link.allocation import strongest
from xlmimo.link.estimation import estimate
from xlmimo.link.rates import block_se
from xlmimo.pipeline import Drop, Settings

SELECTIONS = {"sinr": "SINR", "lsf": "LSF", "random": "Random"}
WEIGHTS = {"sinr": "SINR", "lsf": "LSF", "equal": "Equal"}


def check(settings: Settings) -> None:
    """Refuse a coherence block that the pilots fill."""
    length = pilot_length(settings["pilots"], settings["num_users"])
    if length >= settings["coherence_length"]:
        raise InputError(
            f"coherence_length={settings['coherence_length']}: must be above the {length} pilots of "
            f"num_users={settings['num_users']} with pilots={settings['pilots']}, or every SE is 0"
        )


def simulate(settings: Settings, drop: Drop) -> Iterator[Row]:
    """Every curve. On the paper's scenario also the plateaus of a channel model with nothing fitted."""
    yield from _curves(settings.network(drop), settings["subarrays_per_user"], "mean_se", settings, drop)
    if has_default_channel(settings):
        network = Scenario(stand_off_m=0.0, correlated=False).draw(settings["num_users"], drop.seed)
        for row in _curves(network, [network.num_subarrays], "mean_se_unfitted", settings, drop):
            if row.pop("selection") == "sinr" and row.pop("weights") in (None, "sinr"):
                yield row


def _curves(
    network: Network, sizes: Sequence[int], metric: str, settings: Settings, drop: Drop
) -> Iterator[Row]:
    """The SE averaged over UEs and fading. One set of realizations serves every curve."""
    gain = network.gain
    allocation = first_users(np.ones(gain.shape, dtype=bool), network.num_users, settings["pilots"], drop)
    fixed = {
        (count, rule): select_subarrays(network, count, rule, drop.seed)
        for count in sizes
        for rule in ("lsf", "random")
    }
    totals: dict[tuple[int, str, str, str | None], float] = {}
    for batch in estimate(network, allocation).batches(settings["realizations"], drop.seed):
        local = batch.local()
        weights: dict[str, FloatArray] = {"sinr": local.sinr, "lsf": gain, "equal": np.ones(gain.shape)}
        for count, rule in itertools.product(sizes, SELECTIONS):
            serving: BoolArray = strongest(local.sinr, count) if rule == "sinr" else fixed[count, rule]
            sinrs: dict[tuple[str, str | None], FloatArray] = {
                ("centralized", None): batch.centralized(serving)
            }
            sinrs |= {("distributed", name): local.fused(serving * each) for name, each in weights.items()}
            for (operation, name), sinr in sinrs.items():
                key = count, operation, rule, name
                totals[key] = (
                    totals.get(key, 0.0)
                    + block_se(sinr, allocation.pilot_length, settings["coherence_length"]).mean(axis=1).sum()
                )
    for key, total in totals.items():
        point = dict(zip(("subarrays_per_user", "operation", "selection", "weights"), key, strict=True))
        yield point | {"metric": metric, "value": total / settings["realizations"]}


figures = deferred(__name__, "pictures.figures")
files = deferred(__name__, "pictures.files")
claims = deferred(__name__, "verdicts.claims")
