"""Formulas as libraries write them, and as spreadsheet programs save them."""

import re
import struct
from zipfile import ZipFile

import openpyxl
import pytest
import xlwt

from dynsel import PanelError, PanelWarning
from dynsel.panel.reading.request import Dialect, Roles
from dynsel.panel.reading.table import read_table

from panels import ROLES

ROWS = [ROLES, (1.5, 1, 1, 2002), (2.5, 2, 1)]  # the last adoption is left for a formula


def adoptions(path):
    return read_table(path, Roles(*ROLES), Dialect())["g"].fillna(-1).tolist()


def by_xlsxwriter(folder, write=lambda sheet: sheet.write("D3", "=2000+2"), mode="auto"):
    with pytest.importorskip("xlsxwriter").Workbook(folder / "p.xlsx") as book:
        book.set_calc_mode(mode)
        book.add_worksheet("Notes").write("D2", "=1+1")
        sheet = book.add_worksheet("Data")
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
        write(sheet)
    return folder / "p.xlsx"


def by_openpyxl(folder, last=(2.5, 2, 1, "=2000+2")):
    book = openpyxl.Workbook()
    for row in [*ROWS[:2], last]:
        book.active.append(row)
    book.save(folder / "p.xlsx")
    return folder / "p.xlsx"


def by_xlwt(folder, calculated=False):
    book = xlwt.Workbook()
    book.add_sheet("Notes").write(1, 3, xlwt.Formula("1+1"))
    sheet = book.add_sheet("Data")
    for number, row in enumerate([*ROWS[:2], (*ROWS[2], xlwt.Formula("2000+2"))]):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    book.save(path := folder / "p.xls")
    if calculated:  # Excel's record of its engine takes the place of another of no consequence
        backup, engine = (struct.pack("<HHH", kind, 2, 0) for kind in (0x40, 0x1C1))
        path.write_bytes(path.read_bytes().replace(backup, engine, 1))
    return path


def by_odfpy(folder, **result):
    document = pytest.importorskip("odf.opendocument").OpenDocumentSpreadsheet()
    tables = pytest.importorskip("odf.table")
    document.spreadsheet.addElement(table := tables.Table(name="Data"))
    for values in ROWS:
        table.addElement(row := tables.TableRow())
        for value in values:
            row.addElement(tables.TableCell(valuetype="string", stringvalue=value))
    row.addElement(tables.TableCell(formula="of:=2000+2", **result))
    document.save(str(folder / "p.ods"))
    return folder / "p.ods"


def edited(path, *changes):
    with ZipFile(path) as old, ZipFile(copy := path.with_stem("edited"), "w") as new:
        for name in old.namelist():
            content = old.read(name)
            for pattern, replacement in changes:
                content = re.sub(pattern, replacement, content)
            new.writestr(name, content)
    return copy


SAVED_BY_EXCEL, AS_TEXT = (b' fullCalcOnLoad="1"', b""), (b'r="D3"', b'r="D3" t="str"')
UNCALCULATED = {
    "xlsxwriter": by_xlsxwriter,
    "manual mode": lambda f: by_xlsxwriter(f, mode="manual"),
    "an array": lambda f: by_xlsxwriter(f, lambda s: s.write_array_formula("D3:E3", "{=A2:B2}")),
    "openpyxl": by_openpyxl,
    "a last row of formulas": lambda f: by_openpyxl(f, ["=1+1"] * 4),
    "cells without places": lambda f: edited(by_openpyxl(f), (rb' r="\w+"', b"")),
    "text without a result": lambda f: edited(
        by_openpyxl(f), SAVED_BY_EXCEL, AS_TEXT, (rb"<v ?/>|<v></v>", b"")
    ),
    "xlwt": by_xlwt,
    "odfpy": by_odfpy,
    "odfpy with a zero": lambda f: by_odfpy(f, valuetype="float", value=0),
}
CALCULATED = {
    "a zero from Excel": (lambda f: edited(by_xlsxwriter(f), SAVED_BY_EXCEL), 0),
    "empty text from Excel": (lambda f: edited(by_openpyxl(f), SAVED_BY_EXCEL, AS_TEXT), -1),
    "empty text in .xls": (lambda f: by_xlwt(f, calculated=True), -1),
    "a zero from LibreOffice": (
        lambda f: edited(by_odfpy(f, valuetype="float", value=0), (b"ODFPY", b"LibreOffice")),
        0,
    ),
    "a result given to a library": (
        lambda f: by_xlsxwriter(f, lambda s: s.write_formula("D3", "=2000+3", value=2003)),
        2003,
    ),
    "a formula in an unused column": (
        lambda f: by_xlsxwriter(f, lambda s: s.write("F3", "=1+1")),
        -1,
    ),
}


@pytest.mark.parametrize("name", UNCALCULATED)
def test_a_formula_that_was_never_calculated_is_refused(tmp_path, name):
    with pytest.raises(PanelError, match="never calculated in row 3"):
        adoptions(UNCALCULATED[name](tmp_path))


@pytest.mark.parametrize("name", CALCULATED)
def test_a_real_result_is_read(tmp_path, name):
    write, expected = CALCULATED[name]
    assert adoptions(write(tmp_path)) == [2002, expected]


def test_a_zero_among_results_given_to_a_library_is_read_with_a_warning(tmp_path):
    def write(sheet):
        sheet.write_formula("D2", "=2000+2", value=2002)
        sheet.write_formula("D3", "=1-1", value=0)

    with pytest.warns(PanelWarning, match="formulas in column 'g' give 0"):
        assert adoptions(by_xlsxwriter(tmp_path, write)) == [2002, 0]
