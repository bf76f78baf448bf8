"""Find a sheet's errors and uncalculated formulas, which calamine reads as empty cells."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile, is_zipfile

UNCALCULATED = "#UNCALCULATED"

Cell = tuple[int, int, str]  # its row from 1, its column from 0, and what it shows

# An error's type, or a formula that has no value.
_SUSPECT = re.compile(
    rb"""\bt=["']e["']|(</(\w+:)?f>|<(\w+:)?f\b[^>]*/>)\s*(?!\s|<(\w+:)?v>[^<])"""
)
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def failed_cells(path: Path, sheet: str) -> list[Cell] | None:
    """None for a binary workbook (.xlsb), in which they cannot be seen."""
    content = path.read_bytes()
    if content.startswith(_OLD_EXCEL):
        return list(_in_xls(content, sheet))
    if not is_zipfile(path):
        return None
    with ZipFile(path) as archive:
        names = archive.namelist()
        if "content.xml" in names:
            return list(_in_ods(archive, sheet))
        if not (sheets := [name for name in names if re.search(r"worksheets/[^/]*\.xml$", name)]):
            return None
        suspect = any(_SUSPECT.search(archive.read(name)) for name in sheets)
    return list(_in_xlsx(content, sheet)) if suspect else []


def _in_xlsx(content: bytes, sheet: str) -> Iterator[Cell]:
    from openpyxl import load_workbook  # slow, and so only for a suspect

    def cells(data_only: bool) -> Iterator:
        table = load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)[sheet]
        table.reset_dimensions()  # which some programs misstate
        return (cell for row in table.iter_rows() for cell in row)

    for shown, written in zip(cells(data_only=True), cells(data_only=False), strict=True):
        if shown.data_type == "e":
            yield shown.row, shown.column - 1, str(shown.value)
        elif written.data_type == "f" and shown.value is None and shown.data_type == "n":
            yield written.row, written.column - 1, UNCALCULATED  # and not merely empty text


def _in_xls(content: bytes, sheet: str) -> Iterator[Cell]:
    import xlrd

    table = xlrd.open_workbook(file_contents=content, logfile=io.StringIO()).sheet_by_name(sheet)
    for number, row in enumerate(table.get_rows(), start=1):
        for column, cell in enumerate(row):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                yield number, column, xlrd.error_text_from_code[cell.value]


def _in_ods(archive: ZipFile, sheet: str) -> Iterator[Cell]:
    current, number = None, 1
    with archive.open("content.xml") as file:
        for event, element in iterparse(file, ("start", "end")):
            if event == "start" and element.tag.endswith("}table"):
                current = _attributes(element).get("name", [None])[0]
            elif event == "end" and element.tag.endswith("}table-row"):
                if current == sheet:
                    rows = range(number, number := number + _repeats(element, "rows"))
                    yield from ((row, *cell) for cell in _in_ods_row(element) for row in rows)
                element.clear()


def _in_ods_row(row: Element) -> Iterator[tuple[int, str]]:
    column = 0
    for cell in row:
        columns = range(column, column := column + _repeats(cell, "columns"))
        known, text = _attributes(cell), "".join(cell.itertext()).strip()
        if "error" in known.get("value-type", ()):
            yield from ((each, text) for each in columns)
        elif "formula" in known and "value-type" not in known and not len(cell):
            yield from ((each, UNCALCULATED) for each in columns)


def _attributes(element: Element) -> dict[str, list[str]]:
    """By their names without the namespaces, of which two may share one."""
    found: dict[str, list[str]] = {}
    for name, value in element.items():
        found.setdefault(name.rpartition("}")[2], []).append(value)
    return found


def _repeats(element: Element, kind: str) -> int:
    return int(_attributes(element).get(f"number-{kind}-repeated", ["1"])[0])
