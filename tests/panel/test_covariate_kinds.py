"""A covariate is what its values plainly are, however they are stored, and a doubt is told."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelError, PanelWarning
from dynsel.panel.build import build_panel

from panels import ROLES, random_adoption

UNITS = 100
DATA = random_adoption([3, 0] * (UNITS // 2), periods=3)
DRAWS = np.random.default_rng(0).permutation(UNITS)
SIZES = 1000 + 7.25 * DRAWS
DAYS = 11_000 + 37 * DRAWS
DATES = pd.Series(pd.to_datetime(DAYS, unit="D"))


def with_x(per_unit):
    return DATA.assign(x=pd.Series(per_unit).take(DATA["id"]).array)


def read_x(table, **options):
    """The covariate by unit, whether it is categorical, and the warnings that name it."""
    panel = build_panel(table, *ROLES, covariates="x", **options)
    (covariate,) = panel.covariates
    said = " ".join(text for text in panel.warnings if "'x'" in text)
    return covariate.values[:, 0], covariate.categorical, said


QUANTITIES = {
    "text": (SIZES.astype(str), SIZES),
    "padded text": ([f" {size:9.2f}" for size in SIZES], SIZES),
    "thousands": ([f"{size:,.2f}" for size in SIZES], SIZES),
    "decimal comma": ([f"{size:.2f}".replace(".", ",") for size in SIZES], SIZES),
    "numbers among text": ([str(s) if s > 1300 else s for s in SIZES], SIZES),
    "categories of text": (pd.Categorical(SIZES.astype(str)), SIZES),
    "categories of numbers": (pd.Categorical(SIZES), SIZES),
    "whole numbers": (DAYS.astype(str), DAYS),
    "long numbers": ([f"{day}{'0' * 16}" for day in DAYS], DAYS * 1e16),
    "dates": (DATES, DAYS),
    "dates in a zone": (DATES.dt.tz_localize("Asia/Tokyo"), DAYS),
    "date objects": (DATES.dt.date, DAYS),
    "periods": (DATES.dt.to_period("D"), DAYS),
    "written dates": (DATES.dt.strftime("%d.%m.%Y"), DAYS),
    "durations": (pd.to_timedelta(DAYS, unit="D"), DAYS),
}


@pytest.mark.parametrize("kind", QUANTITIES)
def test_quantities_are_read_as_numbers_with_a_count(kind):
    stored, expected = QUANTITIES[kind]
    values, categorical, said = read_x(with_x(stored))
    np.testing.assert_allclose(values, expected, rtol=1e-15)
    assert not categorical
    assert f"{UNITS} different" in said
    assert read_x(with_x(stored), categorical="x")[1:] == (True, "")


@pytest.mark.parametrize("stored", [SIZES.astype(str), DATES.astype(str)])
def test_words_for_missing_are_missing_among_quantities(stored):
    values, _, said = read_x(with_x(["NA", "", ".", *stored[3:]]))
    assert np.flatnonzero(np.isnan(values)).tolist() == [0, 1, 2]
    assert "label" not in said


@pytest.mark.parametrize(
    ("stored", "categorical"),
    [
        ([Decimal(str(size)) for size in SIZES], False),
        (np.array(["north", "south", "west"])[DRAWS % 3], True),
        ([f"state {draw % 40}" for draw in DRAWS], True),
        (pd.Categorical(DRAWS % 4), True),
        (pd.qcut(SIZES, 5), True),
        (np.array(["0-17", "18-64", "65+"])[DRAWS % 3], True),
        ((DRAWS % 2).astype(str), True),
        (DRAWS > 50, True),
    ],
)
def test_a_plain_column_gets_no_warning(stored, categorical):
    assert read_x(with_x(stored))[1:] == (categorical, "")


@pytest.mark.parametrize(
    ("stored", "count"),
    [
        ([f"{draw % 40:02}" for draw in DRAWS], 40),
        (pd.Categorical(DRAWS % 40), 40),
        (pd.Categorical(DRAWS % 5 / 2), 5),
        ([f"1.{draw % 12 + 1}" for draw in DRAWS], 12),
        ([f"{draw % 5}%" for draw in DRAWS], 5),
        ([f"{draw % 30} kg" for draw in DRAWS], 30),
        ([f"USD {draw % 30}.50" for draw in DRAWS], 30),
        (np.array(["0", "1", "2", "3+"])[DRAWS % 4], 4),
        (np.array(["2010-11", "2011-12", "2012-13"])[DRAWS % 3], 3),
        (DATES.dt.strftime("%d/%m/%y"), UNITS),
    ],
)
def test_what_could_be_either_stays_categories_with_a_count(stored, count):
    values, categorical, said = read_x(with_x(stored))
    assert (categorical, len(set(values))) == (True, count)
    assert f"{count} categories" in said


@pytest.mark.parametrize(
    ("stored", "cause"),
    [
        ([f"{size}%" for size in SIZES], "300 of its rows"),
        ([f"${size:,.0f}" for size in SIZES], "300 of its rows"),
        (["withheld", *SIZES[1:].astype(str)], "3 of its rows: 'withheld' in data row 1"),
        (["unknown", *DATES[1:].astype(str)], "3 of its rows: 'unknown'"),
        ([f"{day:,}" for day in DAYS], "decimals or thousands"),
        ([f"0{1 + draw % 9}/10/2001" for draw in DRAWS], "day or the month first"),
        (["inf", *SIZES[1:].astype(str)], "infinite"),
    ],
)
def test_quantities_that_cannot_be_read_are_refused(stored, cause):
    with pytest.raises(PanelError, match=f"'x'.*{cause}"):
        read_x(with_x(stored))


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("ending", ["csv", "dta", "parquet"])
@pytest.mark.parametrize("kind", ["text", "decimal comma", "long numbers", "written dates"])
def test_every_kind_of_file_gives_the_same_numbers(tmp_path, kind, ending, named):
    stored, expected = QUANTITIES[kind]
    table = with_x(stored)
    path = tmp_path / f"p.{ending}"
    {"csv": table.to_csv, "dta": table.to_stata, "parquet": table.to_parquet}[ending](path)
    found = dynsel.read(path, *ROLES, covariates="x") if named else dynsel.read(path)
    np.testing.assert_allclose(read_x(found)[0], expected, rtol=1e-15)


def test_decimal_settles_the_text_of_a_typed_file(tmp_path):
    with_x([f"{day:,}" for day in DAYS]).to_parquet(tmp_path / "p.parquet")
    for decimal, expected in {"point": DAYS, "comma": DAYS / 1000}.items():
        found = dynsel.read(tmp_path / "p.parquet", *ROLES, covariates="x", decimal=decimal)
        np.testing.assert_allclose(read_x(found)[0], expected)


def test_codes_in_a_text_file_get_a_warning_if_they_are_read_as_numbers(tmp_path):
    with_x([f"{draw % 40:02}" for draw in DRAWS]).to_csv(tmp_path / "p.csv")
    with pytest.warns(PanelWarning, match="'x' is read as numbers, though its 40 values"):
        dynsel.read(tmp_path / "p.csv", *ROLES, covariates="x")


def test_cluster_codes_that_are_one_number_stay_apart(tmp_path):
    path = tmp_path / "p.csv"
    with_x([f"{draw % 2 + 1}.{draw // 2 % 12 + 1}" for draw in DRAWS]).to_csv(path)
    with pytest.warns(PanelWarning, match="'x' has both '1.1' and '1.10'"):
        whole = dynsel.read(path)
    for table in (whole, dynsel.read(path, *ROLES, cluster="x")):
        assert len(set(build_panel(table, *ROLES, cluster="x").clusters)) == 24


def test_measurements_with_two_spellings_stay_numbers(tmp_path):
    with_x(np.array(["1.5", "1.50", "2.05"])[DRAWS % 3]).to_csv(tmp_path / "p.csv")
    with pytest.warns(PanelWarning, match="read as one number"):
        assert set(dynsel.read(tmp_path / "p.csv")["x"]) == {1.5, 2.05}
