"""What Stata and R write by default: dates without a format, row names, and zstd."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import dynsel
from dynsel import PanelError, PanelWarning
from dynsel.panel.build import build_panel
from dynsel.panel.reading.packed import unpacked_bytes

from panels import ROLES

R_FILES = Path(__file__).parent / "r_files"
DAY = 86_400_000  # milliseconds
MONTH_STARTS = np.array([18263, 18294, 18322, 18353])  # of January to April 2010, as days


def stata_file(path, periods, adoptions, formats):
    units = pd.DataFrame({"id": range(len(adoptions)), "g": adoptions})
    table = units.merge(pd.DataFrame({"t": periods}), how="cross").assign(y=1).astype(float)
    writer = pd.io.stata.StataWriter117(path, table, write_index=False)
    writer.fmtlist = [formats.get(name, "%9.0g") for name in table]
    writer.write_file()
    return path


@pytest.mark.parametrize(
    ("unit", "periods", "adoptions"),
    [
        ("%td", MONTH_STARTS, [18302, 18322, 18360, 18390, 18000]),
        ("%tc", MONTH_STARTS * DAY, [18302.5 * DAY, 18322 * DAY, 18390 * DAY]),
        ("%tw", [2650, 2651, 2652, 2653], [2651, 2652, 2654]),
        ("%tm", [600, 603, 606, 609], [604, 606, 612, 590]),
        ("%tq", [-3, -2, -1], [-2, -1, 2]),
        ("%th", [100, 101, 102], [101, 103]),
    ],
)
def test_an_adoption_without_a_format_is_in_the_periods_unit(tmp_path, unit, periods, adoptions):
    bare, formatted = (
        dynsel.read(stata_file(tmp_path / "p.dta", periods, [*adoptions, np.nan], formats), *ROLES)
        for formats in ({"t": unit}, {"t": unit, "g": unit})
    )
    assert bare["g"].tolist() == formatted["g"].tolist()


def test_such_an_adoption_is_in_the_month_that_holds_it(tmp_path):
    path = stata_file(tmp_path / "p.dta", MONTH_STARTS, [18303, 18360, 0, 1e9], {"t": "%td"})
    panel = build_panel(dynsel.read(path, *ROLES), *ROLES)
    assert list(map(panel.calendar.name, panel.adoption[:2])) == ["2010-02", "2010-04"]
    assert np.isinf(panel.adoption[2:]).all()
    assert "2010-02-10 to 2010-02" in panel.warnings[0]


# As `write.table(data)` writes it, where a bar stands for the separator.
WRITE_TABLE = r""""id"|"place"|"t"|"y"|"g"
"1"|1|"the \"old\" town"|2001|0.5|NA
"2"|1|"the \"old\" town"|2002|NA|NA
"7"|2|"New York"|2001|-1|2002
"8"|2|"New York"|2002|2|2002
"""


@pytest.mark.parametrize("roles", [(), ROLES])
@pytest.mark.parametrize("separator", [" ", "\t", ","])
def test_rs_row_names_are_passed_over(tmp_path, separator, roles):
    (tmp_path / "p.txt").write_text(WRITE_TABLE.replace("|", separator))
    found = dynsel.read(tmp_path / "p.txt", *roles).fillna(9)
    assert found[list(ROLES)].to_numpy().T.tolist() == [
        [0.5, 9, -1, 2], [1, 1, 2, 2], [2001, 2002, 2001, 2002], [9, 9, 2002, 2002]
    ]  # fmt: skip
    if not roles:
        assert found["place"].unique().tolist() == ['the "old" town', "New York"]


def test_row_names_without_quotes_get_a_warning(tmp_path):
    (tmp_path / "p.txt").write_text("id t y\na 1 1 5\nb 1 2 6\n")
    with pytest.warns(PanelWarning, match="row names"):
        assert dynsel.read(tmp_path / "p.txt")["y"].tolist() == [5, 6]


def test_a_further_field_is_no_row_name_if_it_is_empty_or_the_first_repeats(tmp_path):
    (tmp_path / "p.csv").write_text("y,id,t\n5,1,1,\n6,1,2,\n")
    assert dynsel.read(tmp_path / "p.csv", "y", "id", "t")["y"].tolist() == [5, 6]
    (tmp_path / "p.csv").write_text("id,t,y\n1,1,5,5\n1,2,6,5\n")
    with pytest.raises(PanelError, match="Line 2 has 4 fields"):
        dynsel.read(tmp_path / "p.csv", "y", "id", "t")


def test_an_r_file_may_be_compressed_with_zstd(tmp_path):
    packed = pa.compress(unpacked_bytes(R_FILES / "times.rds"), "zstd", asbytes=True)
    (tmp_path / "p.rds").write_bytes(packed)
    expected = dynsel.read(R_FILES / "times.rds", *ROLES)
    pd.testing.assert_frame_equal(dynsel.read(tmp_path / "p.rds", *ROLES), expected)
    (tmp_path / "p.rds").write_bytes(packed[:-20])
    with pytest.raises(PanelError, match="truncated"):
        dynsel.read(tmp_path / "p.rds", *ROLES)
