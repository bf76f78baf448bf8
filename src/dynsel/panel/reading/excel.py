"""Read the sheet of a workbook that has the named columns.

Calamine reads the values, but gives errors and uncalculated formulas as empty cells or zeros. So
the second half of this module looks into the file itself for those.

A library that writes a formula cannot calculate it. It stores no result, or else 0 or empty text.
Those can be real results too, so they are in doubt only if no spreadsheet program saved the file.
"""

import io
import posixpath
import re
import struct
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile, is_zipfile

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from dynsel.errors import PanelError, suggestion, warn
from dynsel.panel.columns import SHEET_ROW, MissingVariable, match_names, plain_name
from dynsel.panel.reading.headers import (
    HEADER_WITHIN,
    NumberedRow,
    header_names,
    header_rank,
    is_blank,
    likeliest_header,
    named_columns,
    several_tables_error,
)

UNCALCULATED = "#UNCALCULATED"
# The states of a formula in a file that a library wrote: its result may be a dummy, or is real.
PLACEHOLDER = "placeholder"
RESULT = "result"

# A row from 1, a column from 0, and an error such as #REF! or one of the states above.
SuspectCell = tuple[int, int, str]

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ERROR_OR_FORMULA = re.compile(rb"""\bt=["']e["']|<(\w+:)?f[\s/>]""")
_ERROR_OR_NO_RESULT = re.compile(
    rb"""\bt=["']e["']|(</(\w+:)?f>|<(\w+:)?f\b[^>]*/>)\s*(?!\s|<(\w+:)?v>[^<])"""
)
_AWAITS_CALCULATION = re.compile(
    rb"""fullCalcOnLoad=["'](1|true)|(calcOnSave|calcCompleted)=["'](0|false)"""
)
_ODS_PROGRAMS = re.compile(rb"generator>[^<]*(Office|Gnumeric|Calligra)")

# The kinds of record in an .xls file.
_BEGIN = 0x809
_END = 0x0A
_SHEET = 0x85
_FORMULA = 0x06
_BOOLEAN_OR_ERROR = 0x205
_ENGINE = 0x1C1  # only a program that calculates writes this one


def read_excel(path: Path, names: Sequence[str], sheet: str | None) -> pd.DataFrame:
    """Read the named columns as text, or all if `names` is empty. Errors stay, as #REF! does."""
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            chosen = _chosen_sheet(book, names, sheet)
            names = names or header_names({"": _rows(book, chosen, HEADER_WITHIN)})
            header = likeliest_header(_rows(book, chosen, HEADER_WITHIN), names)
            used = {header.cells.index(name): name for name in match_names(names, header.cells)}
            suspects = _failed_cells_or_warn(path, chosen, book.sheet_names.index(chosen))
            in_use = [
                (row, column, state)
                for row, column, state in suspects
                if row > header.number and column in used
            ]
            failed = _cells_without_value(in_use, used)
            rows = (row for row in _rows(book, chosen, None, failed) if row[0] > header.number)
            return named_columns(header, rows, names, SHEET_ROW)
    except CalamineError as error:
        raise PanelError(
            f"The file is truncated, has a password, or is not a workbook ({error}). Save it again."
        ) from error


def _chosen_sheet(book: CalamineWorkbook, names: Sequence[str], sheet: str | None) -> str:
    """Return the sheet that the user named, or else the one that has the columns."""
    if sheet is not None:
        alike = [name for name in book.sheet_names if plain_name(name) == plain_name(sheet)]
        if not alike:
            raise MissingVariable(
                f"There is no sheet {sheet!r}. {suggestion(sheet, book.sheet_names)}"
            )
        return sheet if sheet in alike else alike[0]
    headers = {
        name: likeliest_header(_rows(book, name, HEADER_WITHIN), names) for name in book.sheet_names
    }
    wanted = len(set(map(plain_name, names)))
    fitting = [
        name
        for name, header in headers.items()
        if header.names_found == wanted and header.width > 1
    ]
    if len(fitting) > 1:
        raise several_tables_error("sheets", fitting, names)
    return max(headers, key=lambda name: header_rank(headers[name]))


def _failed_cells_or_warn(path: Path, sheet: str, position: int) -> list[SuspectCell]:
    """Find a sheet's failed cells, or warn that this kind of workbook hides them."""
    try:
        failed = _failed_cells(path, sheet, position)
    except Exception:  # a second library may balk at a file that the first has read
        failed = None
    if failed is None:
        warn(
            "In this kind of workbook a cell with an error or an uncalculated formula looks empty, "
            "and so would mean never treated or missing. If there may be any, save the file as "
            ".xlsx."
        )
    return failed or []


def _cells_without_value(cells: list[SuspectCell], names: dict[int, str]) -> list[SuspectCell]:
    """Keep the cells that have an error, or a formula that was never calculated.

    A stored 0 is taken as real, with a warning, if other formulas in its column have results.
    """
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
    book: CalamineWorkbook, sheet: str, count: int | None, failed: Sequence[SuspectCell] = ()
) -> Iterator[NumberedRow]:
    """Yield the first `count` rows as text, less the blank ones, with the `failed` cells put in."""
    grid = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=count)
    for number, column, shown in failed:
        # The grid ends at the last cell with a value, and its rows are all as wide as the header.
        grid += [[""] * len(grid[0]) for _ in range(number - len(grid))]
        grid[number - 1][column] = shown
    for number, values in enumerate(grid, start=1):
        if not is_blank(cells := [_cell_text(value) for value in values]):
            yield number, cells


def _cell_text(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    text = repr(value).removesuffix(".0")
    # As text, 1.234 could be taken for a thousand and more. With an exponent it cannot.
    return f"{text}e0" if text[-4:-3] == "." and "e" not in text else text


# Errors and uncalculated formulas


def _failed_cells(path: Path, sheet: str, position: int) -> list[SuspectCell] | None:
    """Find the errors and doubtful formulas in the sheet with this name and position.

    Return None for an .xlsb file, in which they cannot be seen.
    """
    content = path.read_bytes()
    if content.startswith(_OLD_EXCEL):
        return list(_in_xls(content, position))
    if not is_zipfile(path):
        return None
    with ZipFile(path) as archive:
        if "content.xml" in archive.namelist():
            return list(_in_ods(archive, sheet))
        return list(_in_xlsx(archive, sheet)) if "xl/workbook.xml" in archive.namelist() else None


def _state_of_result(result: str) -> str:
    return PLACEHOLDER if re.fullmatch(r"0?(\.0*)?|false", result.strip()) else RESULT


def _in_xlsx(archive: ZipFile, sheet: str) -> Iterator[SuspectCell]:
    book = archive.read("xl/workbook.xml")
    calculated = not _AWAITS_CALCULATION.search(book)
    content = archive.read(_xlsx_sheet_file(archive, book, sheet))
    suspect = _ERROR_OR_NO_RESULT if calculated else _ERROR_OR_FORMULA
    if not suspect.search(content):
        return
    from openpyxl.utils.cell import range_boundaries  # slow, and so only for a suspect

    for place, cell in _xlsx_cells(content):
        formula = cell.find("{*}f")
        is_error = cell.get("t") == "e"
        if (formula is None and not is_error) or not (state := _xlsx_state(cell, calculated)):
            continue
        if formula is not None and formula.get("t") == "array" and not is_error:
            place = formula.get("ref", place)  # one formula fills all these cells
        left, top, right, bottom = range_boundaries(place)
        for row, column in product(range(top, bottom + 1), range(left - 1, right)):
            yield row, column, state


def _xlsx_state(cell: Element, calculated: bool) -> str | None:
    """Return a cell's error or its formula's state, or None if its value can be trusted."""
    result = cell.findtext("{*}v", cell.findtext("{*}is/{*}t"))
    kind = cell.get("t", "n")
    if result is None or (not result and kind in ("n", "e")):
        return UNCALCULATED
    if kind == "e":
        return result
    return None if calculated else _state_of_result(result)


def _xlsx_sheet_file(archive: ZipFile, book: bytes, sheet: str) -> str:
    """Find the path, within the archive, of the file that holds this sheet."""
    (entry,) = (e for e in fromstring(book).iterfind("{*}sheets/*") if e.get("name") == sheet)
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    (target,) = (e.attrib["Target"] for e in links if e.get("Id") in _attributes(entry)["id"])
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _xlsx_cells(content: bytes) -> Iterator[tuple[str, Element]]:
    """Yield each cell with its place, such as B7. One that states none follows the last."""
    from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter

    number = 0
    for _, row in iterparse(io.BytesIO(content)):
        if row.tag.rpartition("}")[2] == "row":
            number = int(row.get("r", number + 1))
            place = ""
            for cell in row.iterfind("{*}c"):
                if not (stated := cell.get("r")):
                    column = coordinate_to_tuple(place)[1] + 1 if place else 1
                    stated = f"{get_column_letter(column)}{number}"
                place = stated
                yield place, cell
            row.clear()


def _in_xls(content: bytes, position: int) -> Iterator[SuspectCell]:
    from xlrd import error_text_from_code
    from xlrd.compdoc import CompDoc

    document = CompDoc(content, logfile=io.StringIO())
    stream = document.get_named_stream("Workbook") or document.get_named_stream("Book")
    book = list(_xls_records(stream, 0))
    calculated = any(kind == _ENGINE for kind, _ in book)
    starts = [int.from_bytes(data[:4], "little") for kind, data in book if kind == _SHEET]
    for kind, data in _xls_records(stream, starts[position]):
        if kind not in (_FORMULA, _BOOLEAN_OR_ERROR):
            continue
        (row, column) = struct.unpack_from("<HH", data)
        result = data[6:14]
        # A result that is no number ends in FFFF, and begins with 2 for an error or 3 for empty.
        other = result[0] if result[6:] == b"\xff\xff" else None
        if kind == _BOOLEAN_OR_ERROR and result[1]:
            yield row + 1, column, error_text_from_code[result[0]]
        elif kind == _FORMULA and other == 2:
            yield row + 1, column, error_text_from_code[result[2]]
        elif kind == _FORMULA and not calculated:
            yield row + 1, column, PLACEHOLDER if other == 3 or not any(result) else RESULT


def _xls_records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and the content of each record in the part of the file that begins here."""
    depth = 0  # parts nest, as a chart does in a sheet
    while True:
        kind, size = struct.unpack_from("<HH", stream, start)
        end = start + 4 + size
        yield kind, stream[start + 4 : end]
        start = end
        depth += (kind == _BEGIN) - (kind == _END)
        if depth == 0:
            return


def _in_ods(archive: ZipFile, sheet: str) -> Iterator[SuspectCell]:
    about = archive.read("meta.xml") if "meta.xml" in archive.namelist() else b""
    calculated = bool(_ODS_PROGRAMS.search(about))
    current = None
    number = 1
    with archive.open("content.xml") as file:
        for event, element in iterparse(file, ("start", "end")):
            if event == "start" and element.tag.endswith("}table"):
                current = _attributes(element).get("name", [None])[0]
            elif event == "end" and element.tag.endswith("}table-row"):
                if current == sheet:
                    rows = range(number, number + _repeats(element, "rows"))
                    number = rows.stop
                    cells = _in_ods_row(element, calculated)
                    yield from ((row, *cell) for cell in cells for row in rows)
                element.clear()


def _in_ods_row(row: Element, calculated: bool) -> Iterator[tuple[int, str]]:
    column = 0
    for cell in row:
        columns = range(column, column + _repeats(cell, "columns"))
        column = columns.stop
        known = _attributes(cell)
        text = "".join(cell.itertext()).strip()
        if "error" in known.get("value-type", ()):
            yield from ((each, text) for each in columns)
        elif "formula" in known and not calculated:
            results = [values[0] for name, values in known.items() if name.endswith("value")]
            state = (
                _state_of_result(next(iter(results), text))
                if results or len(cell)
                else UNCALCULATED
            )
            yield from ((each, state) for each in columns)


def _attributes(element: Element) -> dict[str, list[str]]:
    """Group an element's attributes by name, without namespaces. Two may then share a name."""
    found: dict[str, list[str]] = {}
    for name, value in element.items():
        found.setdefault(name.rpartition("}")[2], []).append(value)
    return found


def _repeats(element: Element, kind: str) -> int:
    """Count how many equal "rows" or "columns" an element of an .ods file stands for."""
    return int(_attributes(element).get(f"number-{kind}-repeated", ["1"])[0])
