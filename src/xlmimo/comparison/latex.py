"""A ranking as a table that fits an IEEE page, or one of its columns. It needs the package booktabs."""

import re
from collections.abc import Iterator, Sequence

from xlmimo.comparison.notes import TWO_LOW_ENDS
from xlmimo.comparison.tables import Column

_PAGE_PT, _COLUMN_PT = 516, 252  # IEEEtran's \textwidth and \columnwidth
_TEXT_PT = {_PAGE_PT: 150, _COLUMN_PT: 88}  # a longer name takes several lines
_GAP_PT = 6
_LETTER_PT = ((r"[ .,()\[\]fijlrt]", 2.7), (r"[\da-ln-vx-z_]", 4), (r"[A-LN-VX-Zmw+-]", 6.3))
_ESCAPES = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_ESCAPES |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " "}


def as_latex(table: Sequence[Column], caption: str, notes: Sequence[str], *, narrow: bool) -> str:
    """narrow: only the essential columns, for one column of the page."""
    kind, width = ("table", _COLUMN_PT) if narrow else ("table*", _PAGE_PT)
    parts = _parts([column for column in table if column.essential or not narrow], width)
    notes = [note for note in notes if not narrow or note != TWO_LOW_ENDS]
    lines = [
        rf"\begin{{{kind}}}",
        rf"\caption{{{_breakable(caption)}}}",
        rf"\centering\footnotesize\setlength{{\tabcolsep}}{{{_GAP_PT // 2}pt}}",
        *(line for part in parts for line in _tabular(part, width)),
        rf"\parbox{{\linewidth}}{{\scriptsize\raggedright {_breakable(' '.join(notes))}}}",
        rf"\end{{{kind}}}",
    ]
    return "\n".join(lines) + "\n"


def as_comment(text: str) -> str:
    """Text that LaTeX ignores."""
    return "".join(f"% {line}\n" for line in text.splitlines())


def _parts(table: Sequence[Column], width: int) -> list[list[Column]]:
    """Columns that do not fit side by side go on in a part below, which repeats the rank and the name."""
    parts = [list(table[:3])]
    for column in table[3:]:
        widths = [_TEXT_PT[width] if _wraps(each, width) else _width(each) for each in (*parts[-1], column)]
        if sum(widths) + (len(widths) - 1) * _GAP_PT > width:
            parts.append(list(table[:2]))
        parts[-1].append(column)
    return parts


def _width(column: Column) -> float:
    """In pt, from Times' widths in \\footnotesize, each rounded up to one of four."""
    return max(
        sum(next((pt for letters, pt in _LETTER_PT if re.match(letters, letter)), 8) for letter in text)
        for text in (column.heading, *column.cells)
    )


def _wraps(column: Column, width: int) -> bool:
    return column.is_text and _width(column) > _TEXT_PT[width]


def _tabular(table: Sequence[Column], width: int) -> Iterator[str]:
    forms = (f"p{{{_TEXT_PT[width]}pt}}" if _wraps(c, width) else "l" if c.is_text else "r" for c in table)
    cells = [[_cell(text, column, width) for text in column.cells] for column in table]
    yield rf"\begin{{tabular}}{{@{{}}{''.join(forms)}@{{}}}}"
    yield r"\toprule"
    yield " & ".join(_escaped(column.heading) for column in table) + r" \\"
    yield r"\midrule"
    yield from (" & ".join(row) + r" \\" for row in zip(*cells, strict=True))
    yield r"\bottomrule"
    yield r"\end{tabular}\par\smallskip"


def _cell(text: str, column: Column, width: int) -> str:
    if _wraps(column, width):
        return rf"\raggedright {_breakable(text)}"
    return _escaped(text) if column.is_text or text == "-" else _escaped(text).replace("-", "$-$")


def _breakable(text: str) -> str:
    """A long name has no spaces, so it may break after . and _ as well, or else after 12 letters."""
    pieces = (
        re.findall(r"[^._]{1,12}[._]?|[._]", word) if len(word) > 22 else [word] for word in text.split()
    )
    return " ".join(r"\allowbreak{}".join(map(_escaped, word)) for word in pieces)


def _escaped(text: str) -> str:
    return re.sub(r"[\\~^<>|&%$#_{}\n]", lambda match: _ESCAPES.get(match[0], f"\\{match[0]}"), text)
