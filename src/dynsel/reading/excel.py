"""Read the sheet of a workbook that has the named columns."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from dynsel.errors import PanelError, listing, suggestion, warn
from dynsel.panel.columns import SHEET_ROW, plain_name
from dynsel.reading.failed_cells import Cell, failed_cells
from dynsel.reading.rows import HEADER_WITHIN, Row, is_blank, likeliest_header, named_columns, rank


def read_excel(path: Path, names: Sequence[str], sheet: str | None) -> pd.DataFrame:
    """Every cell as the text that it shows, errors included."""
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            chosen = _chosen_sheet(book, names, sheet)
            header = likeliest_header(_rows(book, chosen, HEADER_WITHIN), names)
            failed = _failed(path, chosen)
            rows = (row for row in _rows(book, chosen, None, failed) if row[0] > header.number)
            return named_columns(header, rows, names, SHEET_ROW)
    except CalamineError as error:
        raise PanelError(
            f"The file is truncated, has a password, or is not a workbook ({error}). Save it again."
        ) from error


def _chosen_sheet(book: CalamineWorkbook, names: Sequence[str], sheet: str | None) -> str:
    if sheet is not None:
        alike = [name for name in book.sheet_names if plain_name(name) == plain_name(sheet)]
        if not alike:
            raise PanelError(f"There is no sheet {sheet!r}. {suggestion(sheet, book.sheet_names)}")
        return sheet if sheet in alike else alike[0]
    headers = {s: likeliest_header(_rows(book, s, HEADER_WITHIN), names) for s in book.sheet_names}
    wanted = len(set(map(plain_name, names)))
    if len(fitting := [s for s, header in headers.items() if header.names_found == wanted]) > 1:
        raise PanelError(
            f"The sheets {listing(fitting, show=repr)} all have these columns. Name one in `sheet`."
        )
    return max(headers, key=lambda name: rank(headers[name]))


def _failed(path: Path, sheet: str) -> list[Cell]:
    try:
        failed = failed_cells(path, sheet)
    except Exception:  # a second library may balk at a file that the first has read
        failed = None
    if failed is None:
        warn(
            "In this kind of workbook a cell with an error looks empty, and so would mean never "
            "treated or missing. If there may be any, save the file as .xlsx."
        )
    return failed or []


def _rows(
    book: CalamineWorkbook, sheet: str, count: int | None, failed: Sequence[Cell] = ()
) -> Iterator[Row]:
    grid = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=count)
    for number, column, shown in failed:
        if number <= len(grid) and column < len(grid[number - 1]):
            grid[number - 1][column] = shown
    for number, values in enumerate(grid, start=1):
        if not is_blank(cells := [_text(value) for value in values]):
            yield number, cells


def _text(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    text = repr(value).removesuffix(".0")
    # As text, 1.234 could be taken for a thousand and more. With an exponent it cannot.
    return f"{text}e0" if text[-4:-3] == "." and "e" not in text else text
