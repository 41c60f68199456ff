"""A ranking as a table that fits an IEEE page, or one of its columns. It needs the package booktabs."""

import re
from collections.abc import Iterator, Sequence

from xlmimo.comparison.tables import Column

_PAGE_PT, _COLUMN_PT = 516, 252  # IEEEtran's \textwidth and \columnwidth
_LETTER_PT, _GAP_PT = 4.2, 6  # a digit of Times in \footnotesize takes 4 pt
_LONGEST_TEXT = {_PAGE_PT: 36, _COLUMN_PT: 21}  # in letters; a longer name takes several lines
_ESCAPES = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_ESCAPES |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " "}


def as_latex(table: Sequence[Column], caption: str, notes: Sequence[str], *, narrow: bool) -> str:
    """narrow: only the essential columns, for one column of the page."""
    kind, width = ("table", _COLUMN_PT) if narrow else ("table*", _PAGE_PT)
    parts = _parts([column for column in table if column.essential or not narrow], width)
    lines = [
        rf"\begin{{{kind}}}",
        rf"\caption{{{_escaped(caption)}}}",
        rf"\centering\footnotesize\setlength{{\tabcolsep}}{{{_GAP_PT // 2}pt}}",
        *(line for part in parts for line in _tabular(part, _LONGEST_TEXT[width])),
        rf"\parbox{{\linewidth}}{{\scriptsize\raggedright {_escaped(' '.join(notes))}}}",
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
        letters = [
            min(each.width, _LONGEST_TEXT[width]) if each.is_text else each.width
            for each in (*parts[-1], column)
        ]
        if sum(letters) * _LETTER_PT + (len(letters) - 1) * _GAP_PT > width:
            parts.append(list(table[:2]))
        parts[-1].append(column)
    return parts


def _tabular(table: Sequence[Column], longest: int) -> Iterator[str]:
    wrapped = [column.is_text and column.width > longest for column in table]
    forms = (
        f"p{{{longest * _LETTER_PT:.0f}pt}}" if wraps else "l" if column.is_text else "r"
        for column, wraps in zip(table, wrapped, strict=True)
    )
    cells = [
        [_cell(cell, c.is_text, wraps) for cell in c.cells] for c, wraps in zip(table, wrapped, strict=True)
    ]
    yield rf"\begin{{tabular}}{{@{{}}{''.join(forms)}@{{}}}}"
    yield r"\toprule"
    yield " & ".join(_escaped(column.heading) for column in table) + r" \\"
    yield r"\midrule"
    yield from (" & ".join(row) + r" \\" for row in zip(*cells, strict=True))
    yield r"\bottomrule"
    yield r"\end{tabular}\par\smallskip"


def _cell(text: str, is_text: bool, wraps: bool) -> str:
    if wraps:  # a name has few spaces, so it may also break after . and _
        pieces = re.findall(r"[^._]{1,16}[._]?|[._]", text)
        return r"\raggedright " + r"\allowbreak{}".join(map(_escaped, pieces)) + r"\let\\\tabularnewline"
    return _escaped(text) if is_text or text == "-" else _escaped(text).replace("-", "$-$")


def _escaped(text: str) -> str:
    return re.sub(r"[\\~^<>|&%$#_{}\n]", lambda match: _ESCAPES.get(match[0], f"\\{match[0]}"), text)
