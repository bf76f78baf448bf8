"""Write a table in any format: as HTML, Markdown or text here, and as LaTeX through `latex`."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from itertools import islice, zip_longest
from pathlib import Path

import pandas as pd

from dynsel.errors import PanelError
from dynsel.reporting.cells import (
    BesidePrinted,
    Cell,
    Estimate,
    Row,
    SpanningHeading,
    StandardError,
    Table,
    plain_text,
)
from dynsel.reporting.latex import latex
from dynsel.runtime.atomic import write_text
from dynsel.runtime.table_files import WRITERS

_PADS = {"l": str.ljust, "c": str.center, "r": str.rjust}
_SIDES = {"l": "left", "c": "center", "r": "right"}
_SCROLLER = '<div class="scroll" style="overflow-x: auto">'  # a wide table moves without its note
# What Markdown would take for emphasis, code, mathematics, a link, HTML or the end of a cell.
_MARKDOWN_SIGNS = re.compile(r"[\\*`|<>\[$~]|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])")


@dataclass(frozen=True, repr=False)
class Rendered:
    """The table that `dynsel.table` returns. It prints as text, and shows as HTML in a notebook.

    Examples
    --------
    >>> import dynsel
    >>> result = dynsel.did(dynsel.example_panel(), "y", "unit", "year", "first_treated")
    >>> table = dynsel.table(result, caption="The reform")
    >>> table.to_markdown().splitlines()[0]
    '**The reform (SIMULATED example data)**'
    >>> "tab:effects" in table.to_latex()
    True
    >>> table.to_frame()["effect"].tolist()
    ['Overall']
    >>> table.save("effects.tex", "effects.csv")
    """

    table: Table

    def to_latex(self) -> str:
        """Write the table as LaTeX, for a document that loads the package booktabs.

        Returns
        -------
        str
            One float, or one for each page if the table is too long or too wide for a page.

        Warns
        -----
        PanelWarning
            If a label has letters that need XeLaTeX or LuaLaTeX.
        """
        return latex(self.table)

    def to_markdown(self) -> str:
        """Write the table as Markdown.

        Returns
        -------
        str
            The caption in bold, a table with pipes, and the note.
        """
        return markdown(self.table)

    def to_html(self) -> str:
        """Write the table as HTML.

        Returns
        -------
        str
            A ``<figure>`` with the caption, the table and the note, to be put in a page.
        """
        return html(self.table)

    def to_frame(self) -> pd.DataFrame:
        """Return the table's numbers, unrounded.

        Returns
        -------
        DataFrame
            A row per effect and result. `result` is the column's heading, and `effect` the row's
            name. Then come `att`, `se`, `ci_low`, `ci_high`, `p_value`, `adopters` and `donors`.
        """
        return self.table.data.copy()

    def save(self, *paths: str | Path) -> None:
        """Write the table to one file or several, replacing any that exist.

        Parameters
        ----------
        *paths : str or Path
            Each path's ending chooses its format: .tex, .html, .md or .txt for the table, and .csv
            or .dta for the numbers of `to_frame`.
        """
        save_table(self.table, *paths)

    def __repr__(self) -> str:
        return text(self.table).rstrip()

    def _repr_html_(self) -> str:
        return self.to_html()


def save_table(table: Table, *paths: str | Path) -> None:
    """Write the table to each path, in the format of its ending. If one is unknown, write none."""
    formats = {".tex": latex, ".html": html, ".md": markdown, ".txt": text}
    endings = [*formats, *WRITERS]
    files = list(map(Path, paths))
    for path in files:
        if path.suffix not in endings:
            raise PanelError(f"{path}: A table has no such format. End it in {', '.join(endings)}.")
    for path in files:
        if path.suffix in WRITERS:
            WRITERS[path.suffix](table.data, path)
        else:
            write_text(formats[path.suffix](table), path)


def html(table: Table) -> str:
    """Write the table as a fragment of HTML, in ASCII so that it needs no declared encoding."""
    caption, note = table.captioned()
    if table.number:
        caption = f"Table {table.number}: {caption}"
    lines = ["<figure>", f"<figcaption>{escape(caption)}</figcaption>"]
    lines += [_SCROLLER, "<table>", "<thead>"]
    lines += [*(_html_row(row, table.alignment, "th") for row in table.header), "</thead>"]
    for block in table.blocks:
        lines.append("<tbody>")
        if block.title:
            title = f'<th colspan="{len(table.alignment)}" align="left">{escape(block.title)}</th>'
            lines.append(f"<tr>{title}</tr>")
        lines += [*(_html_row(row, table.alignment, "td") for row in block.rows), "</tbody>"]
    lines += ["</table>", "</div>", f"<p><small>{escape(note)}</small></p>", "</figure>", ""]
    return "\n".join(lines).encode("ascii", "xmlcharrefreplace").decode()


def markdown(table: Table) -> str:
    """Write the table as Markdown, whose one row of headings joins the table's several."""
    heading_lines = zip(*(map(plain_text, row) for row in table.header), strict=True)
    headings = [" ".join(lines).strip() for lines in heading_lines]
    other_columns = len(table.alignment) - 1
    lines = [_markdown_row(headings), "| --- |" + " ---: |" * other_columns]
    for block in table.blocks:
        if block.title:
            lines.append(f"| **{_escape_markdown(block.title)}** |" + " |" * other_columns)
        lines += map(_markdown_row, block.rows)
    caption, note = table.captioned()
    return (
        "\n\n".join([f"**{_escape_markdown(caption)}**", "\n".join(lines), _escape_markdown(note)])
        + "\n"
    )


def text(table: Table, width: int = 100) -> str:
    """Write the table for a terminal, with its note wrapped at `width`."""
    rows = [list(map(plain_text, row)) for row in table.header]
    columns = zip_longest(*(row for block in table.blocks for row in block.rows), fillvalue="")
    body = zip(*map(_align_points, columns), strict=True)
    for block in table.blocks:
        if block.title:
            rows.append([block.title])
        rows += map(list, islice(body, len(block.rows)))
    sizes = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    pads = [_PADS[side] for side in table.alignment]
    lines = []
    for row in rows:
        padded = (pad(cell, size) for pad, cell, size in zip(pads, row, sizes, strict=False))
        lines.append("  ".join(padded).rstrip())
    caption, note = table.captioned()
    return "\n".join([caption, *lines, textwrap.fill(note, width), ""]).replace("−", "-")


def _align_points(column: Sequence[Cell]) -> list[str]:
    """Write a column's cells as text, with the numbers padded so that their points line up."""
    texts = list(map(plain_text, column))
    points = {}  # by row, where a number's whole part ends
    for row, cell in enumerate(column):
        if isinstance(cell, Estimate | StandardError) and (whole := re.search(r"\d+", texts[row])):
            points[row] = whole.end()
    before = max(points.values(), default=0)
    after = max((len(texts[row]) - point for row, point in points.items()), default=0)
    for row, point in points.items():
        texts[row] = (" " * (before - point) + texts[row]).ljust(before + after)
    return texts


def _html_row(row: Row, alignment: str, tag: str) -> str:
    """Write a row, with each cell in this tag. `alignment` has a letter for each column."""
    cells = []
    column = 0
    for cell in row:
        if isinstance(cell, SpanningHeading):
            cells.append(f'<{tag} colspan="{cell.columns}">{escape(cell.text)}</{tag}>')
            column += cell.columns
        else:
            cells.append(f'<{tag} align="{_SIDES[alignment[column]]}">{_html_text(cell)}</{tag}>')
            column += 1
    return f"<tr>{''.join(cells)}</tr>"


def _html_text(cell: Cell) -> str:
    if isinstance(cell, BesidePrinted):
        return _html_pair(cell)
    if not isinstance(cell, Estimate) or pd.isna(cell.value):
        return escape(plain_text(cell))
    negative, digits, stars = cell.parts()
    return ("−" if negative else "") + digits + (f"<sup>{stars}</sup>" if stars else "")


def _html_pair(cell: BesidePrinted) -> str:
    """Set the printed number after ours, with a sign that needs no colour if they differ."""
    sign = ""
    if cell.differs:
        sign = "≠"
    elif cell.is_unsettled:
        sign = "?"
    printed = f'<span class="printed">{sign}[{escape(cell.printed)}]</span>'
    tag = "mark" if cell.differs else "span"
    return f'<{tag} class="pair">{_html_text(cell.ours)} {printed}</{tag}>'


def _markdown_row(row: Row) -> str:
    return f"| {' | '.join(_escape_markdown(plain_text(cell)) for cell in row)} |"


def _escape_markdown(words: str) -> str:
    """Escape text so that Markdown shows it as it is, on one line."""
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", words).replace("\n", " ")
