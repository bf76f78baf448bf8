"""A table as HTML, as Markdown, and as plain text."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from html import escape
from itertools import islice, zip_longest

import pandas as pd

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

_PADS = {"l": str.ljust, "c": str.center, "r": str.rjust}
_SIDES = {"l": "left", "c": "center", "r": "right"}
_SCROLLER = '<div class="scroll" style="overflow-x: auto">'  # a wide table moves without its note


def html(table: Table) -> str:
    """A fragment, in ASCII so that it reads rightly with no page around it."""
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
    lines_of_each = zip(*(map(plain_text, row) for row in table.header), strict=True)
    headings, width = [" ".join(lines).strip() for lines in lines_of_each], len(table.alignment)
    lines = [_markdown_row(headings), "| --- |" + " ---: |" * (width - 1)]
    for block in table.blocks:
        lines += [f"| **{_inert(block.title)}** |" + " |" * (width - 1)] * bool(block.title)
        lines += map(_markdown_row, block.rows)
    caption, note = table.captioned()
    return "\n\n".join([f"**{_inert(caption)}**", "\n".join(lines), _inert(note)]) + "\n"


def text(table: Table, width: int = 100) -> str:
    """For a terminal. `width` is that of the note."""
    rows = [list(map(plain_text, row)) for row in table.header]
    columns = zip_longest(*(row for block in table.blocks for row in block.rows), fillvalue="")
    body = zip(*map(_on_the_point, columns), strict=True)
    for block in table.blocks:
        rows += [[block.title]] if block.title else []
        rows += map(list, islice(body, len(block.rows)))
    sizes = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    pads = [_PADS[side] for side in table.alignment]
    lines = [
        "  ".join(
            pad(cell, size) for pad, cell, size in zip(pads, row, sizes, strict=False)
        ).rstrip()
        for row in rows
    ]
    caption, note = table.captioned()
    return "\n".join([caption, *lines, textwrap.fill(note, width), ""]).replace("−", "-")


def _on_the_point(column: Sequence[Cell]) -> list[str]:
    """The cells as text, with the numbers padded so that their decimal points line up."""
    texts = list(map(plain_text, column))
    points = {
        row: whole.end()
        for row, cell in enumerate(column)
        if isinstance(cell, Estimate | StandardError) and (whole := re.search(r"\d+", texts[row]))
    }
    before = max(points.values(), default=0)
    after = max((len(texts[row]) - point for row, point in points.items()), default=0)
    for row, point in points.items():
        texts[row] = (" " * (before - point) + texts[row]).ljust(before + after)
    return texts


def _html_row(row: Row, alignment: str, tag: str) -> str:
    return f"<tr>{''.join(_html_cells(row, iter(alignment), tag))}</tr>"


def _html_cells(row: Row, sides: Iterator[str], tag: str) -> Iterator[str]:
    for cell in row:
        if isinstance(cell, Across):
            for _ in range(cell.columns):
                next(sides)
            yield f'<{tag} colspan="{cell.columns}">{escape(cell.text)}</{tag}>'
        else:
            yield f'<{tag} align="{_SIDES[next(sides)]}">{_html_text(cell)}</{tag}>'


def _html_text(cell: Cell) -> str:
    if isinstance(cell, Compared):
        return _html_pair(cell)
    if not isinstance(cell, Estimate) or pd.isna(cell.value):
        return escape(plain_text(cell))
    negative, digits, stars = cell.parts()
    return "−" * negative + digits + (f"<sup>{stars}</sup>" if stars else "")


def _html_pair(cell: Compared) -> str:
    """Set the printed number after ours, with a sign that needs no colour if they differ."""
    sign = "≠" if cell.differs else "?" if cell.is_unsettled else ""
    printed = f'<span class="printed">{sign}[{escape(cell.printed)}]</span>'
    tag = "mark" if cell.differs else "span"
    return f'<{tag} class="pair">{_html_text(cell.ours)} {printed}</{tag}>'


def _markdown_row(row: Row) -> str:
    return f"| {' | '.join(_inert(plain_text(cell)) for cell in row)} |"


def _inert(words: str) -> str:
    """Escape what Markdown would take for emphasis, code, a link, HTML or the end of a cell."""
    return re.sub(r"[\\*`|<>\[$~]|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", words).replace(
        "\n", " "
    )
