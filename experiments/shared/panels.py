"""Panels and axes that the figures of several studies have."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xlmimo.experiments.shared.paper import USERS_LABEL
from xlmimo.study import style


def operation_panels(operations: Sequence[str], height_in: float = 1.7) -> tuple[Figure, dict[str, Axes]]:
    """A figure with a titled panel for each operation."""
    figure, panels = style.panels([f"{name.capitalize()} operation" for name in operations], height_in)
    return figure, dict(zip(operations, panels, strict=True))


def load_axis(figure: Figure, loads: Sequence[int]) -> None:
    """A logarithmic axis of U under the last panel, with ticks at powers of two where there are enough."""
    powers_of_two = [load for load in loads if load.bit_count() == 1]
    style.count_axis(figure.axes[-1], USERS_LABEL, powers_of_two if len(powers_of_two) > 2 else loads)
