"""Write a table as LaTeX that needs only the package booktabs.

A float cannot break across pages, so a large table is cut into several floats. Lengths are in
points, for the class `article` at 12 points, whose page holds the least.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil
from typing import NamedTuple

import pandas as pd

from dynsel.errors import listing, warn
from dynsel.reporting.cells import (
    BesidePrinted,
    Block,
    Cell,
    Estimate,
    Row,
    SpanningHeading,
    StandardError,
    Table,
    plain_text,
)


class TypeSize(NamedTuple):
    """A size of type: the commands that choose it, and the lengths that it gives."""

    command: str
    em: float
    line_height: float
    column_gap: float


_PLAIN = TypeSize(r"\small", em=10.95, line_height=13.6, column_gap=12)
_COMPACT = TypeSize(
    r"\footnotesize\setlength{\tabcolsep}{1.5pt}", em=10, line_height=12, column_gap=5
)
_TINY = TypeSize(_COMPACT.command + r"\scriptsize", em=8.5, line_height=9.5, column_gap=4)
_MANY_COLUMNS = 10
_MANY_CHARACTERS = 75  # in a row

_PAGE_HEIGHT = 548
_PAGE_WIDTH = 390
_FRAME_HEIGHT = 50  # the caption and the rules
_BLOCK_GAP = 6
_NOTE_LINE_HEIGHT = 12
_NOTE_CHARACTERS = 85  # in a line

_EDGE = r"@{\hspace{1.2em}}"  # room for the last column's stars
_EDGE_WIDTH = 14
_CONTINUED = r"{\normalsize\tablename~\thetable, continued}\par"

# The signs that pdfLaTeX cannot read, with their commands in math mode.
_MATH = {
    "≥≧⩾": r"\geq",
    "≤≦⩽": r"\leq",
    "≠": r"\neq",
    "≈": r"\approx",
    "\N{TILDE OPERATOR}": r"\sim",
    "≡": r"\equiv",
    "≪": r"\ll",
    "≫": r"\gg",
    "−": "-",
    "∓": r"\mp",
    "⋅∙": r"\cdot",
    "\N{ASTERISK OPERATOR}": "*",
    "√": r"\surd",
    "∞": r"\infty",
    "∈": r"\in",
    "∩": r"\cap",
    "\N{UNION}": r"\cup",
    "∑": r"\Sigma",
    "∆": r"\Delta",
    "∂": r"\partial",
    "↔": r"\leftrightarrow",
    "⇒": r"\Rightarrow",
    "\N{PRIME}": "'",
    "″": "''",
    "⁺": "^+",
    "⁻": "^-",
    **{digit: f"_{number}" for number, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{digit: f"^{unicodedata.digit(digit)}" for digit in "⁰⁴⁵⁶⁷⁸⁹"},
}
_ESCAPES = str.maketrans(
    {char: "\\" + char for char in "&%$#_{}"}
    | {sign: f"${command}$" for signs, command in _MATH.items() for sign in signs}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "–": "--",
        "\u2002": r"\enspace ",
        "\u2009": r"\,",
        "\u202f": r"\,",
        "\u200b": "",
        "\n": " ",
    }
)
# A Greek letter that stands alone is a symbol. A Greek word stays as it is, for XeLaTeX.
_SYMBOL = re.compile(r"(?<![Ά-ώ])[α-ξπρσ-ωΓΔΘΛΞΠΣΥΦΨΩ](?![Ά-ώ])")
# What pdfLaTeX cannot set with no package: some Latin letters, and most of what is beyond them.
_UNREADABLE = re.compile(
    "[«»ÐÞðþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲų]|[^\t\n -~\xa0-žȘ-ț\u2010-\u2014\u2018\u2019“”†‡•…‰€№™←-↓]"
)


def latex(table: Table) -> str:
    """Write the table as one float or several. Warn of any letter that pdfLaTeX cannot set."""
    caption, note = table.captioned()
    size = _type_size(table)
    label = re.sub(r"[^\w:.-]", "-", table.label, flags=re.ASCII)
    first, *later = _pages(table, size)
    heading = rf"\caption{{{escape(caption)}}}\label{{tab:{label}}}"
    if table.number:
        heading = rf"\renewcommand{{\thetable}}{{{table.number}}}{heading}"
    tops = [heading, *[_CONTINUED] * len(later)]
    feet = [*[r"\emph{Continued.}"] * len(later), rf"\emph{{Note:}} {escape(note)}"]
    floats = zip([first, *later], tops, feet, strict=True)
    text = "".join(_float(part, size, top, foot) for part, top, foot in floats)
    warn(*_engine_warnings(text))
    return text


def _float(table: Table, size: TypeSize, top: str, foot: str) -> str:
    """Write one float, with the LaTeX of `top` above its table and that of `foot` below."""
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


def _type_size(table: Table) -> TypeSize:
    """Choose the largest type that suits the table's columns and the length of its rows."""
    rows = (row for block in table.blocks for row in block.rows)
    longest = max((sum(len(plain_text(cell)) for cell in row) for row in rows), default=0)
    if len(table.alignment) >= _MANY_COLUMNS or (table.compact and longest > _MANY_CHARACTERS):
        return _TINY
    sizes = [_COMPACT] if table.compact else [_PLAIN, _COMPACT]
    for size in sizes:
        if len(_cut_by_columns(table, size)) == 1:
            return size
    return _TINY


def number(estimate: Estimate) -> str:
    """Write an estimate. Its sign and stars take no width, so that a column's digits line up."""
    if pd.isna(estimate.value):
        return "---"
    negative, text, stars = estimate.parts()
    sign = r"\llap{$-$}" if negative else ""
    raised_stars = rf"\rlap{{$^{{{stars}}}$}}" if stars else ""
    return sign + text + raised_stars


def _body(table: Table) -> Iterator[str]:
    """Yield the lines below the headings."""
    for position, block in enumerate(table.blocks):
        if position:
            yield r"\midrule" if block.is_total else r"\addlinespace"
        if block.title:
            width = len(table.alignment)
            yield rf"\multicolumn{{{width}}}{{@{{}}l}}{{\emph{{{escape(block.title)}}}}} \\"
        yield from map(_row, block.rows)


def _row(row: Row) -> str:
    line = " & ".join(map(_cell, row))
    if line.startswith(("[", "*")):  # the row before would take these for an option of its \\
        line = "{}" + line
    return rf"{line} \\"


def _cell(cell: Cell) -> str:
    match cell:
        case BesidePrinted():
            return _cell(cell.ours)
        case Estimate():
            return number(cell)
        case StandardError() if pd.notna(cell.value):
            return f"${plain_text(cell)}$"
        case SpanningHeading(text, columns):
            return rf"\multicolumn{{{columns}}}{{c}}{{{escape(text)}}}"
    return escape(plain_text(cell))


def _underlines(row: Row) -> str:
    """Write a rule under each heading of this row that spans several columns."""
    rules = ""
    column = 1
    for cell in row:
        if isinstance(cell, SpanningHeading):
            rules += rf"\cmidrule{{{column}-{column + cell.columns - 1}}}"
            column += cell.columns
        else:
            column += 1
    return rules


def escape(text: str) -> str:
    """Write plain text as LaTeX, with commands for the signs that pdfLaTeX cannot read."""
    return _SYMBOL.sub(_greek, unicodedata.normalize("NFC", text).translate(_ESCAPES))


def _engine_warnings(latex: str) -> list[str]:
    """Return a list with a warning if this LaTeX has letters that need XeLaTeX or LuaLaTeX."""
    if not (letters := dict.fromkeys(_UNREADABLE.findall(latex))):
        return []
    return [
        f"The LaTeX table has {listing(letters, show=repr)}, which pdfLaTeX cannot set by default. "
        "Use XeLaTeX or LuaLaTeX with a font that has them, or change the labels."
    ]


def _greek(letter: re.Match[str]) -> str:
    """Write a Greek letter as its command in math mode."""
    name = unicodedata.name(letter[0]).split()[-1].lower().replace("lamda", "lambda")
    return f"$\\{name.title() if letter[0].isupper() else name}$"


def _pages(table: Table, size: TypeSize) -> Iterator[Table]:
    """Cut a table into parts that each fit a page, with its headings and with room for the note."""
    _, note = table.captioned()
    note_height = min(_NOTE_LINE_HEIGHT * ceil(len(note) / _NOTE_CHARACTERS), _PAGE_HEIGHT / 2)
    for part in _cut_by_columns(table, size):
        room = _PAGE_HEIGHT - _FRAME_HEIGHT - note_height - size.line_height * len(part.header)
        for blocks in _cut_by_rows(part.blocks, size.line_height, room):
            yield replace(part, blocks=blocks)


def _cut_by_columns(table: Table, size: TypeSize) -> list[Table]:
    """Cut a table of `parallel_columns` to the page's width. Each part has the first column."""
    if not table.parallel_columns:
        return [table]
    rows = [*table.header, *(row for block in table.blocks for row in block.rows)]
    columns = zip(*rows, strict=True)
    first, *widths = (size.em * max(map(_ems, column)) + size.column_gap for column in columns)
    room = _PAGE_WIDTH - _EDGE_WIDTH - first + size.column_gap
    count = len(list(_fitting_runs(widths, room)))
    even_room = min(room, sum(widths) / count + max(widths))  # so that no column is left alone
    runs = _fitting_runs(widths, even_room)
    return [_with_columns(table, slice(run.start + 1, run.stop + 1)) for run in runs]


def _ems(cell: Cell) -> float:
    """Estimate a cell's width in Computer Modern, in ems."""

    def width(letter: str) -> float:
        if letter in " .,()*fijlrt":
            return 0.34
        return 0.76 if letter.isupper() or letter in "mw" else 0.51

    return sum(map(width, plain_text(cell)))


def _with_columns(table: Table, columns: slice) -> Table:
    """Keep only the first column and these others."""

    def cut(rows: Sequence[Row]) -> list[Row]:
        return [[row[0], *row[columns]] for row in rows]

    return replace(
        table,
        alignment=table.alignment[0] + table.alignment[columns],
        header=[row for row in cut(table.header) if any(row)],
        blocks=[block._replace(rows=cut(block.rows)) for block in table.blocks],
    )


def _cut_by_rows(blocks: Sequence[Block], line_height: float, room: float) -> Iterator[list[Block]]:
    """Yield each page's blocks. A block is kept whole, unless it alone is too tall."""
    most = max(1, int((room - _BLOCK_GAP) / line_height) - 1)
    pieces = [
        block._replace(rows=block.rows[start : start + most])
        for block in blocks
        for start in range(0, max(1, len(block.rows)), most)
    ]
    heights = [line_height * (len(piece.rows) + bool(piece.title)) + _BLOCK_GAP for piece in pieces]
    return (pieces[run] for run in _fitting_runs(heights, room))


def _fitting_runs(lengths: Sequence[float], room: float) -> Iterator[slice]:
    """Divide the lengths into consecutive runs, each with as many as fit, and at least one."""
    start = 0
    for position in range(1, len(lengths)):
        if sum(lengths[start : position + 1]) > room:
            yield slice(start, position)
            start = position
    yield slice(start, len(lengths))
