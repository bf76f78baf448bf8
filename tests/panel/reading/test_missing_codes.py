"""The codes named in `na_values`."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from dynsel import PanelWarning
from dynsel.panel.reading.request import Dialect, Roles
from dynsel.panel.reading.table import read_table

from panels import ROLES

WRITERS = {
    "csv": lambda table, path: table.to_csv(path, sep=";"),
    "xlsx": pd.DataFrame.to_excel,
    "parquet": pd.DataFrame.to_parquet,
    "dta": pd.DataFrame.to_stata,
}


def read(folder, ending, codes, roles=None, **columns):
    table = pd.DataFrame({"y": 1.0, "id": 1, "t": 1, "g": 0} | columns)
    WRITERS[ending](table, folder / f"p.{ending}")
    return read_table(folder / f"p.{ending}", roles or Roles(*ROLES), Dialect(na_values=codes))


@pytest.mark.parametrize(
    ("ending", "values", "code"),
    [
        ("parquet", np.float32([-99.9, -99.8]), "-99.9"),
        ("dta", np.float32([-99.9, -99.8]), -99.9),
        ("dta", np.float32([99_999_999, 5]), 99_999_999),
        ("parquet", [99_999_999, 100_000_001], 99_999_999),
        ("parquet", np.float32([-99.9, -99.8]).astype(float), -99.9),
        ("parquet", [Decimal("-99.000"), Decimal("1.500")], -99),
        ("parquet", pd.array([-99, 1], "Int16"), "-99.0"),
        ("csv", ["-99.900002", "-99.9001"], -99.9),
        ("csv", ["-99,0", "1,5"], -99),
        ("csv", ["-99,9", "1,5"], "-99.9"),
        ("csv", ["-99.9", "1.5"], "-99,9"),
        ("csv", ["−99", "99"], -99),
        ("csv", ["-9,999", "1,234.5"], -9999),
        ("csv", ["9.999", "1,5"], 9999),
        ("csv", ["99,0", "99.000"], 99),
        ("csv", ["9.9E+01", "1"], 99),
        ("xlsx", [9.999, 9999], 9.999),
    ],
)
def test_a_code_matches_its_own_number_and_no_other(tmp_path, ending, values, code):
    assert read(tmp_path, ending, [code], y=values)["y"].isna().tolist() == [True, False]


@pytest.mark.parametrize("ending", WRITERS)
def test_an_adoption_period_is_no_code(tmp_path, ending):
    columns = {"y": [97, 1, 99, 2], "t": [90, 97, 98, 98], "g": [97, 99, 999, -9]}
    with pytest.warns(PanelWarning, match="'g' has 97, named in `na_values`.* adoption dates"):
        table = read(tmp_path, ending, [97, 99, 999, -9], **columns)
    assert table.fillna(0)[["y", "g"]].to_numpy().T.tolist() == [[0, 1, 0, 2], [97, 99, 0, 0]]


def test_a_code_that_could_be_an_adoption_before_the_panel_gets_a_warning(tmp_path):
    with pytest.warns(PanelWarning, match="'g' has 97, .* never treated"):
        assert read(tmp_path, "csv", [97], t=[98, 99], g=97)["g"].isna().all()


def test_an_indicator_keeps_its_zeros(tmp_path):
    table = read(tmp_path, "csv", [0, 9], Roles(*ROLES[:3], treated="g"), y=[0, 1, 2], g=[0, 1, 9])
    assert table[["y", "g"]].fillna(-1).to_numpy().T.tolist() == [[-1, 1, 2], [0, 1, -1]]
