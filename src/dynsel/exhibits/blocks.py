"""A long table of plain text in titled blocks, as LaTeX and as Markdown."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from dynsel.exhibits.latex import Table, escape, row
from dynsel.files import write_text


@dataclass(frozen=True)
class BlockTable:
    data: pd.DataFrame
    label: str
    caption: str
    headings: Sequence[str]
    blocks: dict[str, list[list[str]]]
    note: str

    def table(self) -> Table:
        width, body = len(self.headings), []
        for title, rows in self.blocks.items():
            heading = rf"\multicolumn{{{width}}}{{@{{}}l}}{{\emph{{{escape(title)}}}}}"
            body += [r"\addlinespace", row(heading), *(row(*map(escape, r)) for r in rows)]
        alignment, header = "l" + "r" * (width - 1), [row(*map(escape, self.headings))]
        return Table(
            self.data,
            self.label,
            self.caption,
            alignment,
            header,
            body[1:],
            self.note,
            compact=True,
        )

    def markdown(self) -> str:
        width = len(self.headings)
        lines = [_markdown_row(self.headings), "| --- |" + " ---: |" * (width - 1)]
        for title, rows in self.blocks.items():
            lines += [f"| **{title}** |" + " |" * (width - 1), *map(_markdown_row, rows)]
        return "\n\n".join([f"**{self.caption}**", "\n".join(lines), _starless(self.note)]) + "\n"

    def write(self, csv: str, tex: str, markdown: str) -> None:
        self.table().write(csv, tex)
        write_text(self.markdown(), markdown)


def _markdown_row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(map(_starless, cells))} |"


def _starless(text: str) -> str:
    return text.replace("*", r"\*")
