"""Periods as people code them. Each coding must give the result of the periods 1 to 13."""

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelError, PanelWarning

from panels import ROLES, assert_same_cells, quarter


def month(t):
    return pd.Period("2009-07") + int(t)


CODINGS = {
    "every fifth year": lambda t: 1900 + 5 * int(t),
    "201004": lambda t: int(month(t).strftime("%Y%m")),
    "20102": lambda t: int(quarter(t).strftime("%Y%q")),
    "201002 for a quarter": lambda t: int(quarter(t).strftime("%Y0%q")),
    "20100430": lambda t: int(month(t).end_time.strftime("%Y%m%d")),
    "a spreadsheet's day count": lambda t: (month(t).start_time - pd.Timestamp("1899-12-30")).days,
    "quarters": quarter,
    "fiscal quarters": lambda t: pd.Period("2000Q4", "Q-JUN") + int(t),
    "around 1970, which pandas numbers 0": lambda t: pd.Period("1967Q4") + int(t),
    "2010Q2": lambda t: str(quarter(t)),
    "Q2 2010": lambda t: quarter(t).strftime("Q%q %Y"),
    "2010m4": lambda t: f"{month(t).year}m{month(t).month}",
    "April 2010": lambda t: month(t).strftime("%B %Y"),
    "01apr2010": lambda t: month(t).start_time.strftime("%d%b%Y").lower(),
    "01/04/2010": lambda t: month(t).start_time.strftime("%d/%m/%Y"),
    "4/30/2010": lambda t: f"{month(t).month}/{month(t).days_in_month}/{month(t).year}",
    "month ends": lambda t: month(t).end_time.normalize(),
    "last working days": lambda t: month(t).start_time + pd.offsets.BMonthEnd(),
    "fiscal years": lambda t: pd.Timestamp(2000 + int(t), 6, 30),
    "weeks": lambda t: pd.Timestamp("2010-12-01") + pd.Timedelta(weeks=t),
    "hours": lambda t: pd.Timestamp("2010-12-01") + pd.Timedelta(hours=t),
    "time zones": lambda t: month(t).start_time.tz_localize("Europe/Oslo"),
}


def recoded(data, coding, never=None):
    g = data["g"].map(lambda g: coding(g) if np.isfinite(g) else never)
    return data.assign(t=data["t"].map(coding), g=g).sample(frac=1, random_state=0)


@pytest.mark.parametrize("name", CODINGS)
def test_a_coding_gives_the_same_effects_under_its_own_labels(data, tmp_path, name):
    coding = CODINGS[name]
    spans = {"cohorts": [(coding(9), coding(11))], "history": (coding(2), coding(7))}
    ours = dynsel.estimate(recoded(data, coding), *ROLES, splits=1, **spans)
    plain = dynsel.estimate(data, *ROLES, splits=1, cohorts=[(9, 11)], history=(2, 7))
    dynsel.save(ours, tmp_path / "fit")
    for result in (ours, dynsel.load(tmp_path / "fit")):
        assert_same_cells(result, plain)
        assert result.cells["time"].tolist() == [coding(t) for t in (11, 12, 13)]
        assert result.cells["event_time"].tolist() == [0, 1, 2]
        for table in (result.diagnostics, result.overlap(), result.balance(), result.by_cohort()):
            assert set(table["cohort"]) == {coding(9)}


@pytest.mark.parametrize("never", [0, "0", "", "NA", np.inf, "Inf", pd.NaT, "9999-12-31"])
def test_never_treated_in_a_dated_panel(data, never):
    dated = recoded(data, lambda t: str(month(t)), never)
    assert_same_cells(dynsel.did(dated, *ROLES), dynsel.did(data, *ROLES))


def test_an_adoption_date_falls_in_the_period_that_holds_it(data):
    dated = recoded(data, lambda t: quarter(t).start_time)
    dated["g"] += pd.Timedelta(days=45)
    with pytest.warns(PanelWarning, match="moved to that period: 2003-02-15 to 2003Q1"):
        assert_same_cells(dynsel.did(dated, *ROLES), dynsel.did(data, *ROLES))


@pytest.mark.parametrize(
    ("frequency", "late"), [("W-MON", "2D"), ("14D", "13D"), ("6h", "1h"), ("6MS", "100D")]
)
def test_every_regular_calendar_does_the_same_even_in_its_last_period(data, frequency, late):
    data, dates = data.replace({"g": {11: 13}}), pd.date_range("2020", periods=14, freq=frequency)
    dated = recoded(data, lambda t: dates[int(t)])
    assert_same_cells(dynsel.did(dated, *ROLES), dynsel.did(data, *ROLES))
    with pytest.warns(PanelWarning, match="moved to that period"):
        moved = dynsel.did(dated.assign(g=dated["g"] + pd.Timedelta(late)), *ROLES)
    assert_same_cells(moved, dynsel.did(data, *ROLES))


@pytest.mark.parametrize("frequency", ["10YS-APR", "YE-JUN"])
def test_censuses_and_periods_dated_by_their_ends_take_the_later_one(data, frequency):
    dates = pd.date_range("1880", periods=14, freq=frequency)
    dated = recoded(data, lambda t: dates[int(t)])
    with pytest.warns(PanelWarning, match="moved to the later one"):
        moved = dynsel.did(dated.assign(g=dated["g"] - pd.Timedelta("100D")), *ROLES)
    assert_same_cells(moved, dynsel.did(data, *ROLES))


def test_a_fraction_of_a_year_falls_in_that_year(data):
    with pytest.warns(PanelWarning, match=r"moved to that period: .*9\.5 to 9"):
        moved = dynsel.did(data.assign(g=data["g"] + 0.5), *ROLES)
    assert_same_cells(moved, dynsel.did(data, *ROLES))


@pytest.mark.parametrize("zero", ["1960-01-01", "1970-01-01", "1899-12-30"])
def test_the_date_that_a_zero_turns_into_means_never(data, zero):
    dated = recoded(data, lambda t: quarter(t).start_time)
    with pytest.warns(PanelWarning, match=f"{zero} is what 0 stands for.* read as never"):
        result = dynsel.did(dated.fillna({"g": pd.Timestamp(zero)}), *ROLES)
    assert_same_cells(result, dynsel.did(data, *ROLES))


def test_beside_empty_cells_that_date_is_a_real_one(data):
    dated = recoded(data, lambda t: quarter(t).start_time)
    dated.loc[dated["id"] == 1, "g"] = pd.Timestamp("1960-01-01")
    with pytest.warns(PanelWarning, match="1960-01-01.* read as a date|Dropped 1 "):
        assert dynsel.did(dated, *ROLES).dropped_units()["unit"].tolist() == [1]


def test_a_year_spans_its_quarters(data):
    pooled = dynsel.did(recoded(data, quarter), *ROLES, cohorts=[(2003, "2003")])
    assert_same_cells(pooled, dynsel.did(data, *ROLES, cohorts=[(9, 12)]))
    assert "cohorts 2003Q1–2003Q4" in pooled.summary()


@pytest.mark.parametrize(("name", "after"), [("201004", "200910"), ("month ends", "2009-10")])
def test_a_missing_period_gets_a_warning(data, name, after):
    with pytest.warns(PanelWarning, match=f"unevenly spaced: the gap differs after {after}"):
        dynsel.did(recoded(data[data["t"] != 4], CODINGS[name]), *ROLES)


@pytest.mark.parametrize(
    ("time", "adoption", "message"),
    [
        (lambda t: f"01/{t - 1:02.0f}/2010", None, "'t' could have the day or the month first"),
        (month, lambda t: f"01/{t:02.0f}/2010", "'g' could have the day or the month first"),
        (lambda t: "spring" if t == 3 else str(month(t)), None, r"dates \('spring'\) in data rows"),
        (month, lambda t: 2010, "periods are dates, but column 'g' has plain numbers"),
        (int, month, "periods are numbers, but column 'g' holds dates"),
    ],
)
def test_unclear_dates_are_refused(data, time, adoption, message):
    data = data[data["t"] > 1]
    coded = data.assign(t=data["t"].map(time), g=recoded(data, adoption or time)["g"])
    with pytest.raises(PanelError, match=message):
        dynsel.did(coded, *ROLES)


def test_a_span_must_be_in_the_panels_terms(data):
    with pytest.raises(PanelError, match="The periods are dates, so write"):
        dynsel.did(recoded(data, quarter), *ROLES, cohorts=[(9, 11)])
