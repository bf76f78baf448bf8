"""Give a table in any format, or write it in the one that each path's ending asks for."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from dynsel.errors import PanelError
from dynsel.reporting.cells import Table
from dynsel.reporting.latex import latex
from dynsel.reporting.markup import html, markdown, text
from dynsel.runtime.atomic import write_text
from dynsel.runtime.table_files import WRITERS

_FORMATS = {".tex": latex, ".html": html, ".md": markdown, ".txt": text}


def save_table(table: Table, *paths: str | Path) -> None:
    files = list(map(Path, paths))
    for path in files:
        if path.suffix not in (known := [*_FORMATS, *WRITERS]):
            raise PanelError(f"{path}: A table has no such format. End it in {', '.join(known)}.")
    for path in files:
        if path.suffix in WRITERS:
            WRITERS[path.suffix](table.data, path)
        else:
            write_text(_FORMATS[path.suffix](table), path)


@dataclass(frozen=True, repr=False)
class Rendered:
    """A table of results. It prints as text, and shows as HTML in a notebook."""

    table: Table

    def to_latex(self) -> str:
        """For a document that loads booktabs: a float, or one per page if the table is large."""
        return latex(self.table)

    def to_markdown(self) -> str:
        return markdown(self.table)

    def to_html(self) -> str:
        return html(self.table)

    def to_frame(self) -> pd.DataFrame:
        """The numbers, unrounded, in a row per effect and result."""
        return self.table.data.copy()

    def save(self, *paths: str | Path) -> None:
        """Write it as .tex, .html, .md or .txt, or its numbers as .csv or .dta."""
        save_table(self.table, *paths)

    def __repr__(self) -> str:
        return text(self.table).rstrip()

    def _repr_html_(self) -> str:
        return self.to_html()
