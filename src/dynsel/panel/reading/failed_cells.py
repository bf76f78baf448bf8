"""Find a sheet's errors and uncalculated formulas, which calamine reads as empty cells or zeros.

A library that writes a formula cannot calculate it. It stores no result, or else 0 or empty text.
Those are real results too, so they are in doubt only if no spreadsheet program has saved the file.
"""

import io
import posixpath
import re
import struct
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile, is_zipfile

UNCALCULATED = "#UNCALCULATED"
# In a file that a library wrote: a result that may only hold the place, and one that does not.
PLACEHOLDER, RESULT = "placeholder", "result"

Cell = tuple[int, int, str]  # its row from 1, its column from 0, and its error or one of the above

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ERROR_OR_FORMULA = re.compile(rb"""\bt=["']e["']|<(\w+:)?f[\s/>]""")
_ERROR_OR_NO_RESULT = re.compile(
    rb"""\bt=["']e["']|(</(\w+:)?f>|<(\w+:)?f\b[^>]*/>)\s*(?!\s|<(\w+:)?v>[^<])"""
)
_AWAITS_CALCULATION = re.compile(
    rb"""fullCalcOnLoad=["'](1|true)|(calcOnSave|calcCompleted)=["'](0|false)"""
)
_ODS_PROGRAMS = re.compile(rb"generator>[^<]*(Office|Gnumeric|Calligra)")
# The kinds of record in an .xls file. Only a program that calculates writes the last.
_BEGIN, _END, _SHEET, _FORMULA, _BOOLEAN_OR_ERROR, _ENGINE = 0x809, 0x0A, 0x85, 0x06, 0x205, 0x1C1


def failed_cells(path: Path, sheet: str, position: int) -> list[Cell] | None:
    """Of the sheet with this name and position. None for .xlsb, where they cannot be seen."""
    content = path.read_bytes()
    if content.startswith(_OLD_EXCEL):
        return list(_in_xls(content, position))
    if not is_zipfile(path):
        return None
    with ZipFile(path) as archive:
        if "content.xml" in archive.namelist():
            return list(_in_ods(archive, sheet))
        return list(_in_xlsx(archive, sheet)) if "xl/workbook.xml" in archive.namelist() else None


def _stored(result: str) -> str:
    return PLACEHOLDER if re.fullmatch(r"0?(\.0*)?|false", result.strip()) else RESULT


def _in_xlsx(archive: ZipFile, sheet: str) -> Iterator[Cell]:
    book = archive.read("xl/workbook.xml")
    calculated = not _AWAITS_CALCULATION.search(book)
    content = archive.read(_xlsx_sheet_file(archive, book, sheet))
    suspect = _ERROR_OR_NO_RESULT if calculated else _ERROR_OR_FORMULA
    if not suspect.search(content):
        return
    from openpyxl.utils.cell import range_boundaries  # slow, and so only for a suspect

    for place, cell in _xlsx_cells(content):
        formula, is_error = cell.find("{*}f"), cell.get("t") == "e"
        if (formula is None and not is_error) or not (state := _xlsx_state(cell, calculated)):
            continue
        if formula is not None and formula.get("t") == "array" and not is_error:
            place = formula.get("ref", place)  # one formula fills all these cells
        left, top, right, bottom = range_boundaries(place)
        for row, column in product(range(top, bottom + 1), range(left - 1, right)):
            yield row, column, state


def _xlsx_state(cell: Element, calculated: bool) -> str | None:
    result, kind = cell.findtext("{*}v", cell.findtext("{*}is/{*}t")), cell.get("t", "n")
    if result is None or (not result and kind in ("n", "e")):
        return UNCALCULATED
    if kind == "e":
        return result
    return None if calculated else _stored(result)


def _xlsx_sheet_file(archive: ZipFile, book: bytes, sheet: str) -> str:
    (entry,) = (e for e in fromstring(book).iterfind("{*}sheets/*") if e.get("name") == sheet)
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    (target,) = (e.attrib["Target"] for e in links if e.get("Id") in _attributes(entry)["id"])
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _xlsx_cells(content: bytes) -> Iterator[tuple[str, Element]]:
    """Each with its place, such as B7. A cell or a row that does not state it follows the last."""
    from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter

    number = 0
    for _, row in iterparse(io.BytesIO(content)):
        if row.tag.rpartition("}")[2] == "row":
            number, place = int(row.get("r", number + 1)), ""
            for cell in row.iterfind("{*}c"):
                if not (stated := cell.get("r")):
                    column = coordinate_to_tuple(place)[1] + 1 if place else 1
                    stated = f"{get_column_letter(column)}{number}"
                yield (place := stated), cell
            row.clear()


def _in_xls(content: bytes, position: int) -> Iterator[Cell]:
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
        (row, column), result = struct.unpack_from("<HH", data), data[6:14]
        # A result that is no number ends in FFFF, and begins with 2 for an error or 3 for empty.
        other = result[0] if result[6:] == b"\xff\xff" else None
        if kind == _BOOLEAN_OR_ERROR and result[1]:
            yield row + 1, column, error_text_from_code[result[0]]
        elif kind == _FORMULA and other == 2:
            yield row + 1, column, error_text_from_code[result[2]]
        elif kind == _FORMULA and not calculated:
            yield row + 1, column, PLACEHOLDER if other == 3 or not any(result) else RESULT


def _xls_records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """The kind and the content of each record in one part of the file. Charts nest in sheets."""
    depth = 0
    while True:
        kind, size = struct.unpack_from("<HH", stream, start)
        yield kind, stream[start + 4 : (start := start + 4 + size)]
        if not (depth := depth + (kind == _BEGIN) - (kind == _END)):
            return


def _in_ods(archive: ZipFile, sheet: str) -> Iterator[Cell]:
    about = archive.read("meta.xml") if "meta.xml" in archive.namelist() else b""
    calculated, current, number = bool(_ODS_PROGRAMS.search(about)), None, 1
    with archive.open("content.xml") as file:
        for event, element in iterparse(file, ("start", "end")):
            if event == "start" and element.tag.endswith("}table"):
                current = _attributes(element).get("name", [None])[0]
            elif event == "end" and element.tag.endswith("}table-row"):
                if current == sheet:
                    rows = range(number, number := number + _repeats(element, "rows"))
                    cells = _in_ods_row(element, calculated)
                    yield from ((row, *cell) for cell in cells for row in rows)
                element.clear()


def _in_ods_row(row: Element, calculated: bool) -> Iterator[tuple[int, str]]:
    column = 0
    for cell in row:
        columns = range(column, column := column + _repeats(cell, "columns"))
        known, text = _attributes(cell), "".join(cell.itertext()).strip()
        if "error" in known.get("value-type", ()):
            yield from ((each, text) for each in columns)
        elif "formula" in known and not calculated:
            results = [values[0] for name, values in known.items() if name.endswith("value")]
            state = _stored(next(iter(results), text)) if results or len(cell) else UNCALCULATED
            yield from ((each, state) for each in columns)


def _attributes(element: Element) -> dict[str, list[str]]:
    """By their names without the namespaces, of which two may share one."""
    found: dict[str, list[str]] = {}
    for name, value in element.items():
        found.setdefault(name.rpartition("}")[2], []).append(value)
    return found


def _repeats(element: Element, kind: str) -> int:
    return int(_attributes(element).get(f"number-{kind}-repeated", ["1"])[0])
