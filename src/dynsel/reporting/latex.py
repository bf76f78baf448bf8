"""A table as LaTeX that needs only the booktabs package: a float, or several for a long one."""

import re
from collections.abc import Iterator

import pandas as pd

from dynsel.errors import warn
from dynsel.reporting.cells import (
    Across,
    Cell,
    Compared,
    Estimate,
    Row,
    StandardError,
    Table,
    plain_text,
)
from dynsel.reporting.latex_text import engine_warnings, escape
from dynsel.reporting.pagination import TypeSize, is_too_wide, parts

_EDGE = r"@{\hspace{1.2em}}"  # room for the last column's stars
_MANY_COLUMNS, _MANY_CHARACTERS = 10, 75  # in a row
_PLAIN = TypeSize(r"\small", em=10.95, line=13.6, column_gap=12)
_COMPACT = TypeSize(r"\footnotesize\setlength{\tabcolsep}{1.5pt}", 10, 12, 5)
_TINY = TypeSize(_COMPACT.command + r"\scriptsize", 8.5, 9.5, 4)
_CONTINUED = r"{\normalsize\tablename~\thetable, continued}\par"


def latex(table: Table) -> str:
    (caption, note), size = table.captioned(), _size(table)
    label = re.sub(r"[^\w:.-]", "-", table.label, flags=re.ASCII)
    first, *later = parts(table, size)
    heading = rf"\caption{{{escape(caption)}}}\label{{tab:{label}}}"
    if table.number:
        heading = rf"\renewcommand{{\thetable}}{{{table.number}}}{heading}"
    tops = [heading, *[_CONTINUED] * len(later)]
    feet = [*[r"\emph{Continued.}"] * len(later), rf"\emph{{Note:}} {escape(note)}"]
    floats = zip([first, *later], tops, feet, strict=True)
    text = "".join(_float(part, size, top, foot) for part, top, foot in floats)
    warn(*engine_warnings(text))
    return text


def _float(table: Table, size: TypeSize, top: str, foot: str) -> str:
    lines = [
        r"\begin{table}[htbp]",
        r"\centering" + size.command,
        top,
        r"\smallskip",
        rf"\begin{{tabular*}}{{\linewidth}}{{@{{\extracolsep{{\fill}}}}{table.alignment}{_EDGE}}}",
        r"\toprule",
        *(line for row in table.header for line in (_row(row), _underlines(row)) if line),
        r"\midrule",
        *_body(table),
        r"\bottomrule",
        r"\end{tabular*}\par\smallskip",
        rf"\parbox{{\linewidth}}{{\footnotesize{foot}}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _size(table: Table) -> TypeSize:
    rows = (row for block in table.blocks for row in block.rows)
    longest = max((sum(len(plain_text(cell)) for cell in row) for row in rows), default=0)
    if len(table.alignment) >= _MANY_COLUMNS or (table.compact and longest > _MANY_CHARACTERS):
        return _TINY
    sizes = [_COMPACT] if table.compact else [_PLAIN, _COMPACT]
    return next((size for size in sizes if not is_too_wide(table, size)), _TINY)


def number(estimate: Estimate) -> str:
    """The sign and the stars take no width, so that a centred column's digits line up."""
    if pd.isna(estimate.value):
        return "---"
    negative, text, stars = estimate.parts()
    return r"\llap{$-$}" * negative + text + (rf"\rlap{{$^{{{stars}}}$}}" if stars else "")


def _body(table: Table) -> Iterator[str]:
    for position, block in enumerate(table.blocks):
        if position:
            yield r"\midrule" if block.is_total else r"\addlinespace"
        if block.title:
            width = len(table.alignment)
            yield rf"\multicolumn{{{width}}}{{@{{}}l}}{{\emph{{{escape(block.title)}}}}} \\"
        yield from map(_row, block.rows)


def _row(row: Row) -> str:
    line = " & ".join(map(_cell, row))
    guard = "{}" * line.startswith(("[", "*"))  # which the end of the row before would swallow
    return rf"{guard}{line} \\"


def _cell(cell: Cell) -> str:
    match cell:
        case Compared():
            return _cell(cell.ours)
        case Estimate():
            return number(cell)
        case StandardError() if pd.notna(cell.value):
            return f"${plain_text(cell)}$"
        case Across(text, columns):
            return rf"\multicolumn{{{columns}}}{{c}}{{{escape(text)}}}"
    return escape(plain_text(cell))


def _underlines(row: Row) -> str:
    rules, last = "", 0
    for cell in row:
        first, last = last + 1, last + (cell.columns if isinstance(cell, Across) else 1)
        rules += rf"\cmidrule{{{first}-{last}}}" if isinstance(cell, Across) else ""
    return rules
