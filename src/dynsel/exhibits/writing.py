"""Write a table in the format that each path's ending asks for."""

from pathlib import Path

from dynsel.exhibits.cells import Table
from dynsel.exhibits.latex import latex
from dynsel.exhibits.markup import html, markdown
from dynsel.runtime.atomic import write_text
from dynsel.runtime.table_files import write_csv

_FORMATS = {".tex": latex, ".html": html, ".md": markdown}


def save_table(table: Table, *paths: str | Path) -> None:
    for path in map(Path, paths):
        if path.suffix == ".csv":
            write_csv(table.data, path)
        else:
            write_text(_FORMATS[path.suffix](table), path)
