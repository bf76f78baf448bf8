"""Timestamps in any zone must give the result of the periods 1 to 13."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import dynsel
from dynsel import PanelWarning
from dynsel.panel.build import build_panel
from dynsel.panel.reading.request import Dialect, Roles
from dynsel.panel.reading.table import read_table

from panels import ROLES, assert_same_cells, simulate

PLAIN = simulate(n=20)[list(ROLES)]

# From local midnights to the way that a column stores them.
STORED = {
    "local": lambda times: times,
    "utc": lambda times: times.tz_convert("UTC"),
    "text": lambda times: times.astype(str),
    "text in utc": lambda times: times.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ"),
    "dates": lambda times: times.tz_localize(None),
    "midnights in utc": lambda times: times.tz_localize(None).tz_localize("UTC"),
}


def dated(periods, adoptions=None, data=PLAIN):
    adoptions = periods if adoptions is None else adoptions
    t, g = (pd.Series(times, range(1, 14)) for times in (periods, adoptions))
    return data.assign(t=data["t"].map(t), g=data["g"].map(g))


def assert_adoptions_are_right(table):
    panel = build_panel(table, *ROLES)
    expected = PLAIN.groupby("id")["g"].first().clip(upper=14)
    assert (np.searchsorted(panel.periods, panel.adoption) + 1).tolist() == expected.tolist()
    assert len(panel.periods) == 13
    assert [warning for warning in panel.warnings if "time zone" not in warning] == []
    return panel


@pytest.mark.parametrize(
    ("zone", "start", "step", "first"),
    [
        ("Europe/Berlin", "2001", "YS", "2001"),
        ("Europe/Amsterdam", "1830", "10YS", "1830"),
        ("Europe/London", "2010-02", "MS", "2010-02"),
        ("Pacific/Auckland", "2010", "QS", "2010Q1"),
        ("Asia/Kolkata", "2010-05-03", "7D", "2010-05-03"),
        ("America/New_York", "2021-03-08", "D", "2021-03-08"),
        ("Australia/Sydney", "2021-03-28", "D", "2021-03-28"),
    ],
)
def test_local_midnights_however_each_column_stores_them(zone, start, step, first):
    times = pd.date_range(start, periods=13, freq=step, tz=zone)
    for period, adoption in product(["local", "utc", "text in utc", "dates"], STORED):
        panel = assert_adoptions_are_right(dated(STORED[period](times), STORED[adoption](times)))
        assert panel.calendar.name(panel.periods[0]) == first, (period, adoption)


@pytest.mark.parametrize("zone", [None, "America/Los_Angeles"])
def test_months_that_lost_their_zone_or_are_shown_in_another(zone):
    times = pd.date_range("2010", periods=13, freq="MS", tz="Europe/Berlin")
    assert_adoptions_are_right(dated(times.tz_convert(zone), times.tz_localize(None)))


@pytest.mark.parametrize("step", ["h", "6h"])
@pytest.mark.parametrize("start", ["2021-03-27 22:00", "2021-10-30 22:00"])
def test_hours_through_a_change_of_summer_time(start, step):
    times = pd.date_range(start, periods=13, freq=step, tz="Europe/Berlin")
    for adoption in (times, times.tz_convert("Asia/Tokyo"), times.tz_localize(None)):
        assert_adoptions_are_right(dated(times, adoption))


@pytest.mark.parametrize(
    ("start", "zone"),
    [
        ("2021-03-08 16:00", "America/New_York"),
        ("2021-03-08 12:00", "UTC"),
        ("2021-03-08 17:00", None),
    ],
)
def test_an_hour_of_the_day_that_is_meant_stays_in_its_day(start, zone):
    times = pd.date_range(start, periods=13, freq="D", tz=zone)
    assert_adoptions_are_right(dated(times, times.tz_localize(None).normalize()))


def test_a_moment_of_adoption_falls_in_the_day_of_the_periods_zone():
    times = pd.date_range("2021-06", periods=13, freq="D", tz="Asia/Tokyo")
    late = dated(times, (times + pd.Timedelta("7min")).tz_convert("UTC"))
    exact = build_panel(dated(times), *ROLES)
    assert build_panel(late, *ROLES).adoption.tolist() == exact.adoption.tolist()


def test_a_zero_for_never_is_known_in_any_zone():
    table = dated(pd.date_range("2001", periods=13, freq="YS", tz="America/Chicago"))
    zeros = table.fillna({"g": pd.Timestamp(0, tz="America/Chicago")})
    assert (
        build_panel(zeros, *ROLES).adoption.tolist() == build_panel(table, *ROLES).adoption.tolist()
    )


def test_arrow_parquet_and_text_say_how_the_times_were_read(data, tmp_path):
    times = pd.date_range("2001", periods=13, freq="YS", tz="Europe/Berlin").tz_convert("UTC")
    table = dated(times, np.arange(2001, 2014), data)
    table.to_parquet(tmp_path / "p.parquet"), table.to_csv(tmp_path / "p.csv")
    files = [read_table(path, Roles(*ROLES), Dialect()) for path in tmp_path.iterdir()]
    for form in (pa.table(table), *files):
        with pytest.warns(PanelWarning, match="time zone.*2000-12-31 23:00:00 is 2001-01-01"):
            result = dynsel.did(form, *ROLES, cohorts=[(times[8], "2011")])
        assert_same_cells(result, dynsel.did(data, *ROLES, cohorts=[(9, 11)]))


def test_a_dated_calendar_that_release_0_6_pickled_still_opens():
    """A result's calendar keeps how its zones were read, in classes that have since moved."""
    times = pd.date_range("2010", periods=13, freq="MS", tz="Europe/Berlin")
    calendar = build_panel(dated(times.tz_convert("UTC")), *ROLES).calendar
    pickled = pickle.dumps(calendar, protocol=2)  # which writes a module's name as a line
    released = pickled.replace(b"dynsel.panel.dates\n", b"dynsel.panel.clocks\n")
    assert released != pickled
    assert list(pickle.loads(released).clock.dates) == list(times.tz_localize(None))
