"""What `plan` prints."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from xlmimo.allocation.energy import PARTS
from xlmimo.arrays import FloatArray, energy
from xlmimo.channel.impairments import REALISTIC
from xlmimo.experiments.plan.allocations import audible
from xlmimo.experiments.plan.notes import notes
from xlmimo.experiments.plan.outcome import Outcome, dbm, method_name, outcome_of
from xlmimo.pipeline import Results, Settings

_SE_COLUMNS = {  # with their widths
    "scheduled": 10,
    "pilots": 8,
    "subarrays/UE": 14,
    "min SE": 9,
    "95% interval": 18,
    "mean SE": 9,
    "realistic min SE": 18,
}
_COST_COLUMNS = {"subarrays on": 18, "fronthaul load": 16, "watts": 10, "Mbit/J": 10}
_SHOWN = ("min_se", "min_se_ci_low", "min_se_ci_high", "mean_se")


def summary(results: Results) -> str:
    """The heading, the SE and the costs in each direction, and the notes."""
    outcome, settings = outcome_of(results), results.settings
    parts = [_heading(outcome, settings), _planned(outcome, settings), _costs(outcome, settings, "")]
    if settings["downlink"]:
        parts += [_table(outcome, settings, "downlink", "downlink_"), _costs(outcome, settings, "downlink_")]
    parts.append(notes(outcome, settings))
    return "\n\n".join(text for lines in parts if (text := "\n".join(lines)))


def _heading(outcome: Outcome, settings: Settings) -> Iterator[str]:
    """A swapped axis or a wrong unit that no check can see shows here."""
    network = outcome.site.network
    heard = audible(network)
    power = dbm(network.power[heard])
    snr = power + 10 * np.log10(network.gain[heard].max(axis=1)) - dbm(np.array(network.noise_power))
    los = network.los.any(axis=2)
    los_share = energy(network.los).sum() / (network.num_antennas * network.gain.sum())
    source = settings["network.path"] or "No network.path, so one random drop of the scenario"
    yield (
        f"{source}: K = {network.num_users} UEs, L = {network.num_subarrays} subarrays of "
        f"M = {network.num_antennas} antennas"
    )
    yield f"LoS on {los.sum()} of {los.size} links, with {los_share:.1%} of the gain"
    yield f"Power limit {_span(power)} dBm; SNR per antenna at each UE's best subarray {_span(snr)} dB"
    sampled = settings["method"] == "monte_carlo"
    yield (
        f"{settings['operation'].capitalize()} operation, coherence length {settings['coherence_length']}; "
        + ("SE" if settings["direction"] == "uplink" else "downlink SE")
        + " in bit/s/Hz "
        + (f"from {settings['realizations']} realizations" if sampled else f"by {method_name(settings)}")
    )
    if settings["downlink"] or settings["direction"] == "downlink":
        yield f"{settings['subarray_power_w']:g} W per subarray in the downlink"
    chosen = [f"combiner={settings['combiner']}"] * (settings["combiner"] != "mmse")
    chosen += [
        f"{name}={settings[name]}"
        for name in ("weights", "bound", "pilot_length", "max_users_per_subarray")
        if settings[name]
    ]
    chosen += [f"{name}={value:g}" for name, value in asdict(network.impairments).items() if value]
    chosen += [f"objective={settings['objective']}"] * (settings["objective"] != "min_se")
    if rule := settings["power_control"]:
        chosen.append(f"power_control={'max_min' if rule is True else rule}")
    if chosen:
        yield f"For every strategy: {', '.join(chosen)}"


def _planned(outcome: Outcome, settings: Settings) -> Iterator[str]:
    yield from _table(outcome, settings, "strategy", "")
    yield "* is in allocation.json and users.csv"
    yield (
        f"realistic: the same allocation with unknown LoS phases and an EVM of {REALISTIC.ue_evm:.1%} at UEs "
        f"and {REALISTIC.subarray_evm:.0%} at subarrays"
    )


def _table(outcome: Outcome, settings: Settings, title: str, prefix: str) -> Iterator[str]:
    rows = {}
    for strategy, row in outcome.totals.iterrows():
        cells = ["-"] * 5
        if row["scheduled"]:
            least, low, high, mean = (row[prefix + name] for name in _SHOWN)
            cells = [
                f"{row['mean_subarrays']:.1f}",
                f"{least:.3f}",
                f"{low:.3f} to {high:.3f}" if settings["method"] == "monte_carlo" else "-",
                f"{mean:.3f}",
                f"{row[f'realistic_{prefix}min_se']:.3f}",
            ]
        rows[str(strategy)] = [f"{row['scheduled']:.0f}", f"{row['pilot_length']:.0f}", *cells]
    return _lines(outcome, settings, title, _SE_COLUMNS, rows)


def _costs(outcome: Outcome, settings: Settings, prefix: str) -> Iterator[str]:
    aimed = "objective" in outcome.totals and not prefix
    rows = {
        str(strategy): [
            f"{row[f'{prefix}active_subarrays']:.0f} of {len(outcome.active)}",
            f"{row[f'{prefix}fronthaul_load']:.0f}",
            f"{row[f'{prefix}watts']:.2f}",
            f"{row[f'{prefix}energy_efficiency'] / 1e6:.3f}",
            *([f"{row['objective']:.4g}"] if aimed else []),
        ]
        for strategy, row in outcome.totals.iterrows()
    }
    title = f"{'downlink' if prefix else settings['direction']} costs"
    yield from _lines(outcome, settings, title, _COST_COLUMNS | ({"objective": 12} if aimed else {}), rows)
    plan = outcome.totals.iloc[0]
    parts = {part: plan[f"{prefix}{part}_watts"] for part in PARTS}
    yield "watts of *: " + ", ".join(f"{part} {watts:.3g}" for part, watts in parts.items())
    yield "fronthaul load: complex scalars per coherence block"


def _lines(
    outcome: Outcome, settings: Settings, title: str, columns: dict[str, int], rows: dict[str, list[str]]
) -> Iterator[str]:
    remarks = {
        "nmse": " (Algorithm 1)",
        "max_min": " (Algorithm 2)" if settings["operation"] == "centralized" else " (Algorithm 3)",
    }
    lines = {f"  {title}": list(columns)} | {
        f"{'*' if strategy == outcome.strategy else ' '} {strategy}{remarks.get(strategy, '')}": cells
        for strategy, cells in rows.items()
    }
    width = max(map(len, lines)) + 1
    for name, cells in lines.items():
        yield name.ljust(width) + "".join(map(str.rjust, cells, columns.values()))


def _span(values: FloatArray) -> str:
    return " to ".join(dict.fromkeys(f"{end:.1f}" for end in (values.min(), values.max())))
