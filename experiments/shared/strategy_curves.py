"""The names, looks and figures of the scheduling studies' strategies."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from xlmimo.experiments.shared.measured_switch import MEASURED_SWITCH
from xlmimo.experiments.shared.panels import operation_panels
from xlmimo.experiments.shared.scheduling import FIXED_POINT, FULL_RANDOM, scoring_realizations
from xlmimo.pipeline import Results, Settings
from xlmimo.study import style

_PAPERS = {
    "max_min": "Max-Min SE (Ana)",
    "max_min_numerical": "Max-Min SE (Num)",
    "nmse": "Orthogonal (Algorithm 1)",
    "random": "Random",
    "cell_free_greedy": "Cell-free greedy",
    "exhaustive": "Exhaustive search",
}
READINGS = {
    MEASURED_SWITCH: "Ana, measured switch",
    FIXED_POINT: "Ana, fixed point",
    "one_pilot": "One pilot for all",
    FULL_RANDOM: "Random, U pilots",
}
LABELS = _PAPERS | READINGS
_SHORT_LABEL = 26  # characters that fit into half a column


def how_scored(settings: Settings) -> str:
    """For a caption."""
    text = "on fading that no strategy saw"
    if settings.impairments:
        given = ", ".join(f"{name}={value:g}" for name, value in settings.section("impairments").items())
        text += f": by use-and-then-forget over {scoring_realizations(settings)} realizations, with {given}"
    return text


def split_figures(names: Sequence[str], reference: str) -> tuple[list[str], list[str]]:
    """The strategies of the main figure, and those that a second one compares with `reference`.

    The readings of the paper move to the second figure if the run has what they are compared with.
    """
    if not {"max_min", reference} <= set(names) or not READINGS.keys() & set(names):
        return list(names), []
    return [name for name in names if name not in READINGS], ["max_min", *(n for n in names if n in READINGS)]


def draw_strategies(results: Results, metric: str, label: str, x: str, names: Sequence[str]) -> Figure:
    """A metric against column `x`: a panel for each operation, a curve for each strategy."""
    looks = _looks(names)
    figure, panels = operation_panels(results.settings["operation"])
    for operation, axes in panels.items():
        for name in reversed(names):  # the first on top
            style.curve(
                axes, results.table, x, looks[name], metric=metric, operation=operation, strategy=name
            )
        axes.set_ylabel(label)
        if metric.startswith("gain_over"):
            axes.axhline(0, color="0.5", linewidth=0.6, zorder=1)
    entries = {LABELS.get(name, name): looks[name] for name in names}
    style.legend(figure, entries, 2 if max(map(len, entries)) <= _SHORT_LABEL else 1)
    for text in figure.legends[0].get_texts():
        text.set_parse_math(False)
    return figure


def _looks(names: Sequence[str]) -> dict[str, style.Look]:
    """The paper's strategies look the same in every figure; the others take the colours that are left."""
    own = {name: number for number, name in enumerate(_PAPERS) if name in names}
    free = (number for number in range(len(_PAPERS) + len(names)) if number not in own.values())
    numbers = {name: own[name] if name in own else next(free) for name in names}
    return {name: style.look(number, number) for name, number in numbers.items()}
