"""R files, compressed files, Stata 18, spreadsheet errors, and words for a missing value."""

import gzip
import io
import struct
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from dynsel import PanelError, PanelWarning
from dynsel.panel.reading.own_panel import read_own_panel
from dynsel.panel.reading.request import Dialect, Roles
from dynsel.panel.reading.table import read_table
from dynsel.runtime.memory import OVERRIDE

from panels import ROLES


def read(path, cluster=None, **dialect):
    return read_table(path, Roles(*ROLES, cluster=cluster), Dialect(**dialect))


def assert_same(table, data):
    np.testing.assert_allclose(table.to_numpy(float), data[list(ROLES)], rtol=1e-15)


@pytest.mark.parametrize("name", ["p.csv.gz", "p.tsv.bz2", "p.csv.xz", "p.csv.zip", "p.gz"])
def test_compressed_text(data, tmp_path, name):
    data.to_csv(tmp_path / name)
    assert_same(read(tmp_path / name), data)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-900])
    with pytest.raises(PanelError, match="truncated"):
        read(tmp_path / name)


def test_the_table_in_a_zip_file_is_found_or_named(data, tmp_path):
    with ZipFile(tmp_path / "p.zip", "w") as archive:
        for name in ("README.txt", "__MACOSX/._p.csv"):
            archive.writestr(name, "notes")
        archive.writestr("data/p.csv", data.to_csv())
    assert_same(read(tmp_path / "p.zip"), data)
    with ZipFile(tmp_path / "p.zip", "a") as archive:
        archive.writestr("old.parquet", data[:5].to_parquet())
    with pytest.raises(PanelError, match="Name one in `sheet`"):
        read(tmp_path / "p.zip")
    assert_same(read(tmp_path / "p.zip", sheet="old.parquet"), data[:5])


def zipped(folder, members):
    """Each table's outcome is the number given for it. With none, it lacks the columns."""
    with ZipFile(folder / "p.zip", "w") as archive:
        for name, y in members.items():
            content = (f"y,id,t,g\n{y},1,1,0" if y else "variable,meaning\ny,the outcome").encode()
            archive.writestr(name, gzip.compress(content) if name.endswith("gz") else content)
    return folder / "p.zip"


@pytest.mark.parametrize(
    ("members", "sheet"),
    [
        ({"raw/p.csv": 2, "clean/p.csv": 1}, "clean/p.csv"),
        ({"raw/p.csv": 2, "v1/clean/p.csv": 1}, "clean\\P.csv"),
        ({"raw/p.csv": 2, "p.csv": 1}, "p.csv"),
        ({"old.csv": 2, "new.csv": 1}, "new"),
        ({"codebook.csv": None, "panel.txt": 1}, None),
        ({"codebook.csv": None, "panel.csv.gz": 1}, None),
    ],
)
def test_the_table_that_is_named_or_meant_is_read(tmp_path, members, sheet):
    assert read(zipped(tmp_path, members), sheet=sheet)["y"].tolist() == [1]


@pytest.mark.parametrize(
    ("members", "sheet", "message"),
    [
        ({"raw/p.csv": 2, "clean/p.csv": 1}, "p.csv", "holds 'clean/p.csv', 'raw/p.csv'"),
        ({"old.csv": 2, "panel.txt": 1}, None, "holds 'old.csv', 'panel.txt'"),
        ({"old.csv": 2, "faulty.csv": "x"}, None, "holds 'faulty.csv', 'old.csv'"),
        ({"old.csv": 2}, "panel.csv", "has no 'panel.csv'"),
        ({"old.csv": 2}, "panel", "has no 'panel'"),
    ],
)
def test_no_other_table_is_read_in_its_place(tmp_path, members, sheet, message):
    with pytest.raises(PanelError, match=message):
        read(zipped(tmp_path, members), sheet=sheet)


def test_a_sheet_of_a_zipped_workbook_can_be_named(tmp_path):
    with ZipFile(tmp_path / "p.zip", "w") as archive:
        archive.write(workbook(tmp_path, "y", 7), "p.xlsx")
    assert read(tmp_path / "p.zip", sheet="Sheet")["y"].tolist() == [1.5, 7]
    with pytest.raises(PanelError, match=r"p\.xlsx: There is no sheet 'Other'"):
        read(tmp_path / "p.zip", sheet="Other")


@pytest.mark.parametrize("name", ["p.csv.gz", "p.rds"])
def test_a_file_that_unpacks_past_the_memory_is_refused(tmp_path, monkeypatch, name):
    (tmp_path / name).write_bytes(gzip.compress(b"0" * 10**7, 1) * 100)
    monkeypatch.setenv(OVERRIDE, "1")
    with pytest.raises(PanelError, match=r"unpacks to .* 1\.0 GB is at hand"):
        read(tmp_path / name)


def test_walmart_as_published(public_data):
    roles = Roles("log_retail_emp", "fips", "year", "g")
    ours, expected = (
        read_table(public_data / f"walmart.{end}", roles, Dialect()) for end in ("rda", "csv")
    )
    np.testing.assert_allclose(ours, expected, rtol=1e-9)


def as_rds(columns):
    """A data frame in R's own text format, from each column's values and attributes."""

    def strings(texts):
        return [16, len(texts), *(part for text in texts for part in (262153, len(text), text))]

    def attributes(pairs):
        tagged = ([1026, 1, *strings([key])[2:], *strings(texts)] for key, texts in pairs.items())
        return [part for pair in tagged for part in pair] + [254]

    parts = ["A", 2, 262912, 131840, 787, len(columns)]
    for values, pairs in columns.values():
        parts += [782, len(values), *map(repr, values), *attributes(pairs)]
    parts += attributes({"names": list(columns), "class": ["tbl_df", "data.frame"]})
    return "".join(f"{part}\n" for part in parts).encode()


def test_an_r_file_with_one_frame_or_several(data, tmp_path):
    columns = {name: (data[name].tolist(), {"label": [name]}) for name in ROLES}
    (tmp_path / "p.rds").write_bytes(as_rds(columns))
    assert_same(read(tmp_path / "p.rds"), data)
    several = Path(__file__).parent / "r_files/list.rds"
    with pytest.raises(PanelError, match="'first', 'second' all have"):
        read(several)
    assert read(several, sheet="first")["y"].tolist() == [1.5, -99]


def test_the_dates_and_long_integers_of_r(tmp_path):
    columns = {
        "y": ([2010.25, 2010.5], {"class": ["yearqtr"]}),
        "id": (np.array([2**60 + 1, 2**60]).view(float).tolist(), {"class": ["integer64"]}),
        "t": ([-3600.0, 0.0], {"class": ["POSIXct", "POSIXt"], "tzone": ["Europe/Berlin"]}),
        "g": ([14_700.0, np.inf], {"class": ["Date"]}),
    }
    (tmp_path / "p.rds").write_bytes(as_rds(columns))
    assert read(tmp_path / "p.rds").astype(str).iloc[0].tolist() == [
        "2010-04-01", str(2**60 + 1), "1970-01-01 00:00:00+01:00", "2010-04-01"
    ]  # fmt: skip
    assert read(tmp_path / "p.rds")["g"].isna().tolist() == [False, True]


@pytest.mark.parametrize(("written", "release"), [(118, b"120"), (119, b"121")])
def test_stata_18_with_an_alias(data, tmp_path, written, release):
    """An alias has a type of its own, and no bytes in the rows."""
    table = data.replace(np.inf, np.nan)[list(ROLES)]
    table.assign(alias=np.int8(1)).to_stata(
        file := io.BytesIO(), version=written, write_index=False
    )
    head, rest = file.getvalue().replace(str(written).encode(), release, 1).split(b"<data>")
    rows, tail = rest.split(b"</data>")
    rows = np.frombuffer(rows, np.uint8).reshape(len(table), -1)[:, :-1].tobytes()
    head = bytearray(head.replace(b"\xfa\xff</variable_types>", b"\xf5\xff</variable_types>"))
    for place in head.index(b"<map>") + 5 + 8 * np.arange(10, 14):
        struct.pack_into("<Q", head, place, struct.unpack_from("<Q", head, place)[0] - len(table))
    (tmp_path / "p.dta").write_bytes(head + b"<data>" + rows + b"</data>" + tail)
    assert_same(read(tmp_path / "p.dta"), table)
    with pytest.raises(PanelError, match=r"'alias' is an alias.* frunalias"):
        read(tmp_path / "p.dta", cluster="alias")
    (tmp_path / "p.dta").write_bytes(file.getvalue().replace(str(written).encode(), b"122", 1))
    with pytest.raises(PanelError, match=r"format 122.* saveold"):
        read(tmp_path / "p.dta")


ROWS = [[*ROLES, "state"], [1.5, 1, 1, None, 7], [2.5, 2, 1, 5, 7]]


def workbook(path, column, cell):
    """With this cell in the last row."""
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    book.active.cell(3, ROWS[0].index(column) + 1, cell)
    book.save(path / "p.xlsx")
    return path / "p.xlsx"


@pytest.mark.parametrize("column", ["g", "id", "t", "state"])
@pytest.mark.parametrize("cell", ["#REF!", "#N/A"])
def test_an_error_in_a_workbook_is_refused(tmp_path, column, cell):
    with pytest.raises(PanelError, match=f"'{column}' has the spreadsheet error '{cell}' in row 3"):
        read(workbook(tmp_path, column, cell), "state")


def test_an_error_in_the_outcome_is_a_named_gap_and_others_can_be_declared(tmp_path):
    with pytest.warns(PanelWarning, match="'#DIV/0!' in row 3. Those cells count as missing"):
        assert read(workbook(tmp_path, "y", "#DIV/0!"))["y"].isna().tolist() == [False, True]
    assert read(workbook(tmp_path, "g", "#N/A"), na_values=["#N/A"])["g"].isna().all()


def test_errors_in_the_other_kinds_of_spreadsheet(tmp_path):
    sheet = (book := xlwt.Workbook()).add_sheet("Data")
    for number, column in np.ndindex(3, 3):
        sheet.write(number, column, ROWS[number][column])
    sheet.write(0, 3, "g"), sheet.row(2).set_cell_error(3, "#REF!")
    book.save(tmp_path / "p.xls")
    write_ods(tmp_path / "p.ods")
    (tmp_path / "p.csv").write_text("y,id,t,g\n1.5,1,1,\n2.5,2,1,#REF!")
    for name in ("p.xls", "p.ods", "p.csv"):
        with pytest.raises(PanelError, match=r"'g' has the spreadsheet error '#REF!' in \w+ 3"):
            read(tmp_path / name)


def write_ods(path):
    """As LibreOffice writes an error."""
    text = '<table:table-cell office:value-type="string"{}><text:p>{}</text:p></table:table-cell>'
    error = ' office:string-value="" calcext:value-type="error"'
    cells = [
        "".join(text.format("", name) for name in ROLES),
        text.format(' table:number-columns-repeated="3"', 1),
        text.format(' table:number-columns-repeated="3"', 2) + text.format(error, "#REF!"),
    ]
    spaces = " ".join(
        f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext")
    )
    rows = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
    body = f'<table:table table:name="Data">{rows}</table:table>'
    with ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml", f"<office:document-content {spaces}>{body}</office:document-content>"
        )


@pytest.mark.parametrize("name", ["p.csv", "p.parquet"])
def test_further_words_for_a_missing_value(tmp_path, name):
    table = pd.DataFrame(
        {"y": ["1.5", "Suppressed", "-99.0"], "id": [-99, 1, 2], "t": 1, "g": [3, -99, 3]}
    )
    (table.to_csv if "csv" in name else table.to_parquet)(tmp_path / name)
    found = read(tmp_path / name, na_values=["suppressed", -99])
    assert found.isna().sum().tolist() == [2, 0, 0, 1]
    with pytest.raises(PanelError, match=r"'Suppressed'.*`na_values`"):
        read_own_panel(tmp_path / name, Roles(*ROLES), Dialect())
