"""A finished comparison, with its tables and figures."""

import html
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from xlmimo.checks import check_choice
from xlmimo.comparison import captions, latex, notes, tables
from xlmimo.comparison.ranking import Ranking, rankings
from xlmimo.disk import write_atomically
from xlmimo.study.csv_files import csv_text
from xlmimo.study.settings import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINE_LETTERS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Board:
    """What `compare` returns. Print it, or leave it at the end of a notebook's cell.

    failed: for each entry that is left out, the drop and the cause.
    """

    settings: Settings
    rows: pd.DataFrame
    failed: Mapping[str, str]
    call: str

    @property
    def leaderboard(self) -> pd.DataFrame:
        """leaderboard.csv: a row for each point of the axes and entry, best first."""
        table = pd.DataFrame([row for ranking in self.rankings for row in ranking.rows])
        return table.astype({"rank": "Int64"})

    @property
    def samples(self) -> pd.DataFrame:
        """samples.csv: a row for each point, entry, drop and UE that can be heard, with its SE."""
        return pd.concat(
            [
                pd.DataFrame(
                    {"entry": record.entry.name, "strategy": record.entry.strategy}
                    | {"power_control": record.entry.rule, **ranking.point}
                    | {"drop": record.drops_of_users, "user": record.users, "se": record.values["se"]}
                )
                for ranking in self.rankings
                for record in ranking.records
            ],
            ignore_index=True,
        )

    def plot(self, name: str | None = None) -> "Figure":
        """One of the figures that `save` writes: by default that of the first axis, or "se_distribution"."""
        from matplotlib import pyplot

        from xlmimo.comparison.figures import drawings
        from xlmimo.study import style

        drawn = drawings(self.rankings, self.settings)
        draw = drawn[check_choice("name", name or next(iter(drawn)), drawn)]
        backend = pyplot.get_backend()  # a notebook's backend sets its own style when it starts
        with style.context():
            figure = draw()
        if "inline" in backend:
            vars(figure)["_repr_mimebundle_"] = partial(_close_when_shown, figure)
        return pyplot.figure(FigureClass=lambda **_: figure)  # type: ignore[arg-type]

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write the CSV files, the LaTeX tables and the figures, in place of any of the same names."""
        from xlmimo.study import style

        path = Path(folder).expanduser()
        for name, content in (self.files() | style.images(self.figures)).items():
            write_atomically(path / name, csv_text(content) if isinstance(content, pd.DataFrame) else content)
        return path

    def files(self) -> dict[str, pd.DataFrame | str]:
        """The tables, by file name."""
        made_by = latex.as_comment(f"Made by xlmimo {version('xlmimo')} with: {self.call}")
        parts = [
            (tables.columns(each), " ".join(captions.caption(each)), self._notes(each, [each]))
            for each in self.rankings
        ]
        texts = {
            name: "\n".join(latex.as_latex(*part, narrow=narrow) + made_by for part in parts)
            for name, narrow in (("leaderboard.tex", False), ("leaderboard_column.tex", True))
        }
        return {"leaderboard.csv": self.leaderboard, "samples.csv": self.samples, **texts}

    def figures(self) -> dict[str, "Figure"]:
        """All figures by name, in the Matplotlib style that is active."""
        from xlmimo.comparison.figures import drawings

        return {name: draw() for name, draw in drawings(self.rankings, self.settings).items()}

    @cached_property
    def rankings(self) -> list[Ranking]:
        """One for each point of the axes."""
        return list(rankings(self.rows, self.settings))

    def _notes(self, ranking: Ranking, explained: Iterable[Ranking]) -> list[str]:
        """Those on a ranking's entries, and then those on the columns of `explained`. None comes twice."""
        left_out = [f"{name} failed and is left out." for name in self.failed]
        general = (note for each in explained for note in (*left_out, *notes.on_columns(each)))
        return list(dict.fromkeys([*notes.on_entries(ranking), *general]))

    def _shown(self) -> Iterator[tuple[list[tables.Column], list[str], list[str]]]:
        """Each table with its caption and notes. The last one explains the columns of all."""
        for each in self.rankings:
            explained = self.rankings if each is self.rankings[-1] else []
            yield tables.columns(each), captions.caption(each), self._notes(each, explained)

    def __repr__(self) -> str:
        fill = textwrap.TextWrapper(_LINE_LETTERS, break_long_words=False, break_on_hyphens=False).fill
        return "\n\n".join(
            "\n".join([tables.as_text(table), *map(fill, [*caption, *below])])
            for table, caption, below in self._shown()
        )

    def _repr_html_(self) -> str:
        # These classes keep a notebook from reading a $ in a name as mathematics.
        parts = (
            f"<p>{html.escape(' '.join(caption))}</p>{tables.as_html(table)}"
            f"<p><small>{'<br>'.join(map(html.escape, below))}</small></p>"
            for table, caption, below in self._shown()
        )
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _close_when_shown(figure: "Figure", **_: object) -> None:
    """A notebook shows a cell's value and then every open figure, which would be this one again."""
    from matplotlib import pyplot

    pyplot.close(figure)
