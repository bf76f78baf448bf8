"""Files as people have them."""

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelError, PanelWarning
from dynsel.panel.reading.own_panel import read_own_panel
from dynsel.panel.reading.request import Dialect, Roles
from dynsel.panel.reading.table import read_table

from panels import ROLES, assert_same_cells, quarter


def text(before="", after="", encoding="utf-8", **options):
    def write(data, path):
        path.write_bytes((before + data.to_csv(**options) + after).encode(encoding))

    return write


def with_notes_sheet(data, path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"y": ["is the outcome"]}).to_excel(book, sheet_name="Notes")
        data.to_excel(book, sheet_name="Data", startrow=3, startcol=2)


WRITERS = {
    "plain.csv": text(index=False),
    "marked.csv": text(encoding="utf-8-sig", index=False, sep=";", lineterminator="\r\n"),
    "wide.tsv": text(encoding="utf-16", sep="\t"),
    "unmarked.txt": text(encoding="utf-16-be", sep="|"),
    "windows.csv": text('Überblick: 5" Zoll – €\n', encoding="cp1252"),
    "german.csv": text("sep=;\nTabelle 1;;\n;;\n", ";;;\n\n", sep=";", decimal=","),
    "quoted commas.csv": text(decimal=","),
    "old mac.csv": text(lineterminator="\r"),
    "spaces.txt": text(sep=" ", index=False),
    "stata.csv": lambda d, p: d.replace(np.inf, np.nan).to_csv(p, na_rep="."),
    "extended.csv": lambda d, p: d.replace(np.inf, np.nan).to_csv(p, na_rep=".a"),
    "shouting.csv": lambda d, p: d.rename(columns=lambda c: f" {c.upper()}\xa0").to_csv(p),
    "wrapped name.csv": lambda d, p: d.rename(columns={"flag": "two\nlines"}).to_csv(p),
    "gaps.csv": lambda d, p: p.write_text("\n" + d.to_csv().replace("\n", "\n  \n", 3)),
    "plain.parquet": lambda d, p: d.to_parquet(p),
    "indexed.parquet": lambda d, p: d.set_index(["id", "t"]).to_parquet(p),
    "plain.dta": lambda d, p: d.replace(np.inf, np.nan).to_stata(p),
    "plain.xlsx": lambda d, p: d.to_excel(p, index=False),
    "two sheets.xlsx": with_notes_sheet,
}


def read(path, roles=ROLES, **options):
    dialect = {name: options.pop(name) for name in vars(Dialect()) if name in options}
    return read_own_panel(path, Roles(*roles, **options), Dialect(**dialect))


def outcomes(tmp_path, values, weights=None, **dialect):
    """What the reader makes of a column of text, beside a column of whole numbers."""
    rows = [f"{y};1;1;1;{w}" for y, w in zip(values, weights or ["1"] * len(values), strict=True)]
    (tmp_path / "t.csv").write_text("\n".join(["y;id;t;g;w", *rows]), encoding="utf-8")
    roles = Roles(*ROLES, weights="w")
    return read_table(tmp_path / "t.csv", roles, Dialect(**dialect))["y"].tolist()


@pytest.mark.parametrize("name", WRITERS)
def test_each_form_gives_the_librarys_result(data, tmp_path, name):
    WRITERS[name](data, tmp_path / name)
    options = {"weights": "w", "covariates": ["region", "x"], "covariate_lags": 1}
    table = read(tmp_path / name, **options).table
    ours, expected = (dynsel.estimate(t, *ROLES, splits=1, **options) for t in (table, data))
    assert_same_cells(ours, expected)


def test_numbers_are_read_to_the_last_bit(data, tmp_path):
    data.to_csv(tmp_path / "t.csv")
    assert read(tmp_path / "t.csv").table["y"].tolist() == data["y"].tolist()


@pytest.mark.parametrize(
    ("values", "more", "expected"),
    [
        (["1,5", "−2,25e1", "1.234,5"], {}, [1.5, -22.5, 1234.5]),
        (["1,234.5", "12"], {}, [1234.5, 12]),
        (["1 234,5", "1'000"], {}, [1234.5, 1000]),
        (["1,234,567", "1,234"], {}, [1234567, 1234]),
        (["0,123", "1,234"], {}, [0.123, 1.234]),
        (["1.234", "12.500"], {}, [1.234, 12.5]),
        (["1.234", "12.500"], {"weights": ["0,5", "1"]}, [1234, 12500]),
        (["1,234", "12,500"], {"weights": ["0,5", "1"]}, [1.234, 12.5]),
        (["1,234", "12,500"], {"weights": ["0.5", "1"]}, [1234, 12500]),
        (["1,234", "12,500"], {"decimal": "comma"}, [1.234, 12.5]),
    ],
)
def test_the_decimal_mark_is_the_one_that_the_file_shows(tmp_path, values, more, expected):
    assert outcomes(tmp_path, values, **more) == expected


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["7", "1,234"], "'1,234' in line 3, where the comma could"),
        (["1.5", "2.5", "3,5"], "'3,5' in line 4"),
        (["1.5", "12%"], "'12%' in line 3"),
    ],
)
def test_an_unclear_number_is_never_guessed(tmp_path, values, message):
    with pytest.raises(PanelError, match=message):
        outcomes(tmp_path, values)


def test_a_workbooks_own_numbers_never_pass_for_thousands(tmp_path):
    pd.DataFrame({"y": [1.234], "id": 1, "t": 1, "g": 1, "w": "0,5"}).to_excel(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx", Roles(*ROLES, weights="w"), Dialect())
    assert table[["y", "w"]].to_numpy().tolist() == [[1.234, 0.5]]


def test_ids_that_look_like_numbers_or_gaps_stay_distinct(data, tmp_path):
    ids = data["id"].astype(str).replace({"2": "01", "3": "NA"})
    data.assign(id=ids).to_csv(tmp_path / "t.csv")
    assert read(tmp_path / "t.csv").table["id"].tolist() == ids.tolist()


@pytest.mark.parametrize("marker", ["NA", "."])
def test_a_missing_cluster_is_not_a_cluster(data, tmp_path, marker):
    data.assign(state=data["state"].mask(data["id"] == 2)).to_csv(tmp_path / "t.csv", na_rep=marker)
    with pytest.raises(PanelError, match=r"'state' is empty: unit 2 in 1 \(line 15\)"):
        read(tmp_path / "t.csv", cluster="state")


def test_an_assumed_code_page_is_reported_and_can_be_set(data, tmp_path):
    data.assign(id="Łódź " + data["id"].astype(str)).to_csv(tmp_path / "t.csv", encoding="cp1250")
    with pytest.warns(PanelWarning, match="read as Windows-1252. Line 2"):
        assert read(tmp_path / "t.csv").table["id"].nunique() == 120
    assert read(tmp_path / "t.csv", encoding="cp1250").table["id"].iloc[0] == "Łódź 1"


def test_errors_point_into_the_file(data, tmp_path):
    data.loc[20, "y"] = np.inf
    text("Title\n\n", index=False)(data, tmp_path / "t.csv")
    data.to_excel(tmp_path / "t.xlsx", startrow=5)
    for name, place in [("t.csv", "line 24"), ("t.xlsx", "row 27")]:
        with pytest.raises(PanelError, match=rf"{name}: .*unit 2 in 8 \({place}\)"):
            read(tmp_path / name)


def test_nothing_is_passed_over_in_silence(data, tmp_path):
    text(after="Source: a census" + "," * data.shape[1])(data, tmp_path / "t.csv")
    with pytest.warns(PanelWarning) as caught:
        read(tmp_path / "t.csv", categorical=["state"])
    assert "not in `covariates`" in str(caught[1].message)
    assert "Passed over line 1562" in str(caught[0].message)


def test_a_sheet_must_be_named_if_several_fit(data, tmp_path):
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        data[:26].to_excel(book, sheet_name="Old")
        data[:39].to_excel(book, sheet_name="New")
    with pytest.raises(PanelError, match="'Old', 'New' all have"):
        read(tmp_path / "t.xlsx")
    with pytest.raises(PanelError, match="Did you mean 'New'"):
        read(tmp_path / "t.xlsx", sheet="Newe")
    assert len(read(tmp_path / "t.xlsx", sheet="new").table) == 39


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx", "t.parquet", "tq.dta", "td.dta", "bare.dta"])
def test_dates_in_each_kind_of_file(data, tmp_path, name):
    first_day = {t: quarter(t).start_time for t in range(1, 14)}
    dated = data[list(ROLES)].assign(t=data["t"].map(first_day), g=data["g"].map(first_day))
    if name == "bare.dta":  # Stata counts quarters from 1960, and 2000Q4 is number 163
        dated["g"] = (data["g"] + 163).replace(np.inf, 0)
        dated.to_stata(tmp_path / name, convert_dates={"t": "tq"})
    elif name.endswith("dta"):
        dated.to_stata(tmp_path / name, convert_dates=dict.fromkeys("tg", name[:2]))
    else:
        WRITERS[name.replace("t.", "plain.")](dated, tmp_path / name)
    ours = dynsel.did(read(tmp_path / name).table, *ROLES)
    assert_same_cells(ours, dynsel.did(data, *ROLES))
    assert ours.cohort_names() == {132: "2003Q1", 134: "2003Q3"}
    if name == "tq.dta":
        assert read(tmp_path / name, stata_dates=False).table["t"].min() == 164


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("cut.csv", b"y,id,t,g\n1,1,1,0\n2,1", "Line 3 has 2 fields.*cut short"),
        ("long.csv", b"y,id,t,g\n1,5,1,1,0\n", "Line 2 has 5 fields"),
        ("quote.csv", b'y,id,t,g,note\n1,1,1,0,"5\n2,1,2,0,6\n', "Line 2 .* quote"),
        ("empty.csv", b"", "empty"),
        ("header.csv", b"y,id,t,g\n", "no data"),
        ("other.csv", b"A title\ny,id,t,first\n1,1,1,0\n", "'g' is missing.*'first'"),
        ("twice.csv", b"y,y,id,t,g\n1,2,1,1,0\n", "Several variables are named 'y'"),
        ("broken.csv", b"\xef\xbb\xbfy,id,t,g\n1,\xe9,1,0\n", "Line 2 is not utf-8"),
        ("book.csv", b"PK\x03\x04\x14\x00\x06abcdefghij", "not text"),
        ("cut.parquet", b"PAR1", "truncated"),
        ("cut.xlsx", b"PK\x03\x04", "truncated"),
        ("data.sav", b"$FL2", "Save it as"),
    ],
)
def test_a_bad_file_is_named(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(PanelError, match=f"{name}: .*{message}"):
        read(tmp_path / name)


def test_dropped_units_are_listed(data, tmp_path):
    data.drop(index=0).to_csv(tmp_path / "t.csv")
    with pytest.warns(PanelWarning):
        dropped = read(tmp_path / "t.csv").report
    expected = pd.DataFrame({"unit": [1], "reason": "no outcome in some periods"})
    pd.testing.assert_frame_equal(dropped[["unit", "reason"]], expected)
