"""Read the sheet of a workbook that has the named columns."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from dynsel.errors import PanelError, suggestion, warn
from dynsel.panel.columns import SHEET_ROW, MissingVariable, match_names, plain_name
from dynsel.panel.reading.failed_cells import PLACEHOLDER, RESULT, UNCALCULATED, Cell, failed_cells
from dynsel.panel.reading.headers import header_names
from dynsel.panel.reading.rows import (
    HEADER_WITHIN,
    Row,
    is_blank,
    likeliest_header,
    named_columns,
    rank,
    several,
)


def read_excel(path: Path, names: Sequence[str], sheet: str | None) -> pd.DataFrame:
    """Every cell as the text that it shows, errors included."""
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            chosen = _chosen_sheet(book, names, sheet)
            names = names or header_names({"": _rows(book, chosen, HEADER_WITHIN)})
            header = likeliest_header(_rows(book, chosen, HEADER_WITHIN), names)
            used = {header.cells.index(name): name for name in match_names(names, header.cells)}
            cells = _failed(path, chosen, book.sheet_names.index(chosen))
            failed = _judged([c for c in cells if c[0] > header.number and c[1] in used], used)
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
            raise MissingVariable(
                f"There is no sheet {sheet!r}. {suggestion(sheet, book.sheet_names)}"
            )
        return sheet if sheet in alike else alike[0]
    headers = {s: likeliest_header(_rows(book, s, HEADER_WITHIN), names) for s in book.sheet_names}
    wanted = len(set(map(plain_name, names)))
    fitting = [s for s, head in headers.items() if head.names_found == wanted and head.width > 1]
    if len(fitting) > 1:
        raise several("sheets", fitting, names)
    return max(headers, key=lambda name: rank(headers[name]))


def _failed(path: Path, sheet: str, position: int) -> list[Cell]:
    try:
        failed = failed_cells(path, sheet, position)
    except Exception:  # a second library may balk at a file that the first has read
        failed = None
    if failed is None:
        warn(
            "In this kind of workbook a cell with an error or an uncalculated formula looks empty, "
            "and so would mean never treated or missing. If there may be any, save the file as "
            ".xlsx."
        )
    return failed or []


def _judged(cells: list[Cell], names: dict[int, str]) -> list[Cell]:
    """The cells that have no value. A 0 may be real if its column's other formulas have results."""
    filled = {column for _, column, state in cells if state == RESULT}
    for column in sorted(filled & {column for _, column, state in cells if state == PLACEHOLDER}):
        warn(
            f"Some formulas in column {names[column]!r} give 0 or nothing, and were read so, but "
            "no spreadsheet program has calculated them. If in doubt, recalculate and save it."
        )
    return [
        (row, column, UNCALCULATED if state == PLACEHOLDER else state)
        for row, column, state in cells
        if state != RESULT and not (state == PLACEHOLDER and column in filled)
    ]


def _rows(
    book: CalamineWorkbook, sheet: str, count: int | None, failed: Sequence[Cell] = ()
) -> Iterator[Row]:
    grid = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=count)
    for number, column, shown in failed:
        # The grid ends at the last cell with a value, and its rows are all as wide as the header.
        grid += [[""] * len(grid[0]) for _ in range(number - len(grid))]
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
