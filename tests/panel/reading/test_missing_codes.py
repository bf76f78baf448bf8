"""The codes named in `na_values`."""

from datetime import date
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
    # XlsxWriter would store 1 January 1900 as a time of day, which Excel does not.
    "xlsx": lambda table, path: table.to_excel(path, engine="openpyxl"),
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


def in_zone(zone):
    return lambda days: days.tz_localize(zone)


STORED = {
    "text": ("csv", lambda days: days.strftime("%Y-%m-%d")),
    "text with a time": ("csv", lambda days: days.strftime("%Y-%m-%dT%H:%M:%SZ")),
    "Stata's text": ("csv", lambda days: days.strftime("%d%b%Y")),
    "cells": ("xlsx", lambda days: days),
    "days": ("parquet", lambda days: days.date),
    "categories": ("parquet", lambda days: pd.Categorical(days.astype(str))),
    "periods": ("parquet", lambda days: days.to_period("D")),
    "UTC": ("parquet", in_zone("UTC")),
    "west": ("parquet", in_zone("Etc/GMT+5")),
    "east, kept in UTC": ("parquet", lambda days: in_zone("Etc/GMT-9")(days).tz_convert("UTC")),
    "last second": ("parquet", lambda days: days + pd.Timedelta(86_399, "s")),
    "%tc": ("dta", lambda days: days),
}


@pytest.mark.parametrize("how", STORED)
@pytest.mark.parametrize(
    ("day", "code"), [("1900-01-01", "1900-01-01"), ("9999-12-31", "31/12/9999")]
)
def test_a_date_matches_its_own_day_however_that_is_stored(tmp_path, how, day, code):
    ending, store = STORED[how]
    columns = {
        "t": store(pd.to_datetime(["2003-01-01", "2004-01-01", "2005-01-01"])),
        "g": store(pd.to_datetime([day, "2004-01-01", "1900-03-02"])),
    }
    assert read(tmp_path, ending, [code], **columns)["g"].isna().tolist() == [True, False, False]


@pytest.mark.parametrize("unit", ["td", "tm", "tq", "ty"])
@pytest.mark.parametrize("as_dates", [True, False])
def test_a_date_matches_statas_count_in_any_column(tmp_path, unit, as_dates):
    days = pd.to_datetime(["1900-01-01", "2004-01-01"])
    table = pd.DataFrame({"y": 1.0, "id": 1, "t": days, "g": days, "x": days})
    table.to_stata(tmp_path / "p.dta", convert_dates=dict.fromkeys("tgx", unit))
    dialect = Dialect(na_values=[date(1900, 1, 1)], stata_dates=as_dates)
    found = read_table(tmp_path / "p.dta", Roles(*ROLES, covariates="x"), dialect)
    assert found[["t", "g", "x"]].isna().to_numpy().tolist() == [[0, 1, 1], [0, 0, 0]]


def test_a_time_matches_only_itself_and_a_number_is_no_date(tmp_path):
    g = pd.to_datetime(["2000-01-01 08:30", "2000-01-01 09:00", "1900-01-01 00:00"])
    table = read(tmp_path, "parquet", ["2000-01-01 08:30:00", 1900], g=g)
    assert table["g"].isna().tolist() == [True, False, False]
