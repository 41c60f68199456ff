"""The figures and their captions."""

from matplotlib.figure import Figure

from xlmimo.experiments.exhaustive import REFERENCE, entrants
from xlmimo.experiments.exhaustive.verdicts import notice
from xlmimo.experiments.shared.readings import switch_files
from xlmimo.experiments.shared.strategy_curves import draw_strategies, how_scored, split_figures
from xlmimo.pipeline import Results
from xlmimo.study import style
from xlmimo.study.captions import caption_file

_FAR_BELOW = ("nmse", "random", "cell_free_greedy")


def figures(results: Results) -> dict[str, Figure]:
    """The minimum SE, and the paired gaps that its wider bands would hide, with the readings."""
    names, x = entrants(results.settings), "coherence_length"
    main, _ = split_figures(names, REFERENCE)
    others = [name for name in names if name != REFERENCE]
    drawn = {"exhaustive": draw_strategies(results, "min_se", "Minimum SE (bit/s/Hz)", x, main)}
    if near := [name for name in others if name not in _FAR_BELOW] or others:
        drawn["exhaustive_gap"] = draw_strategies(results, "gain_over_exhaustive", "Gain (bit/s/Hz)", x, near)
    for figure in drawn.values():
        style.count_axis(
            figure.axes[-1], r"Coherence block length $\tau_\mathrm{c}$ (symbols)", results.settings[x]
        )
    return drawn


def files(results: Results) -> dict[str, object]:
    """The measured U_switch, and the captions."""
    tables, captions = switch_files(results.settings)
    captions |= {
        "exhaustive": f"Minimum SE with every UE scheduled, {how_scored(results.settings)}.",
        "exhaustive_gap": "Minimum SE minus that of exhaustive search on the same drops. The search "
        "maximises the sampled mean SINR, not the SE that is scored, so a strategy can beat it.",
        **notice(results),
    }
    return {**tables, **caption_file(captions)}
