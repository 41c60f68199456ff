"""The look of every figure."""

from contextlib import AbstractContextManager

import matplotlib


def context() -> AbstractContextManager[None]:
    """Figures are drawn and saved inside this: column width, and fonts that publishers accept."""
    return matplotlib.rc_context(
        {
            "figure.figsize": (3.5, 2.6),
            "figure.constrained_layout.use": True,
            "font.size": 8,
            "pdf.fonttype": 42,
            "savefig.dpi": 200,
        }
    )
