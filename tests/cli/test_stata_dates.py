"""Dates go into .dta files as Stata's own, in the unit that they were given in."""

import pandas as pd
import pytest

from dynsel.cli.main import main

from panels import ROLES, quarter

# How a quarter is written, and Stata's format and count for 2003Q1.
FORMS = {
    "days": (lambda q: q.start_time, "%td", 15706),
    "days in a zone": (lambda q: q.start_time.tz_localize("Asia/Tokyo"), "%td", 15706),
    "date objects": (lambda q: q.end_time.date(), "%td", 15795),
    "days as text": (lambda q: q.strftime("%d%b%Y"), "%td", 15795),
    "ISO text": (lambda q: str(q.start_time.date()), "%td", 15706),
    "quarters": (lambda q: q, "%tq", 172),
    "quarters as text": (str, "%tq", 172),
    "months as text": (lambda q: q.start_time.strftime("%b %Y"), "%tm", 516),
    "ISO months": (lambda q: q.start_time.strftime("%Y-%m"), "%tm", 516),
    "hours": (lambda q: pd.Timestamp("1960") + pd.Timedelta(q.ordinal - 122, "h"), "%tc", 36e6),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_cohort_has_statas_format_and_count(data, tmp_path, form):
    write, unit, count = FORMS[form]
    labels = {t: write(quarter(t)) for t in range(1, 14)}
    data.loc[data["id"] == 1, ["g", "y"]] = 9, None  # which drops the unit
    dated = data[list(ROLES)].assign(t=data["t"].map(labels), g=data["g"].map(labels))
    dated.to_parquet(file := tmp_path / "p.parquet")
    words = "--outcome y --unit id --time t --first-treated g --method did --figures none"
    assert main(["estimate", str(file), *words.split(), "--tables=dta", f"--out={tmp_path}"]) == 0
    for name, column in [("cells", "time"), ("by_cohort", "cohort")]:
        assert pd.read_stata(tmp_path / f"{name}.dta", convert_dates=False)[column][0] == count
        assert unit.encode() in (tmp_path / f"{name}.dta").read_bytes()
    assert pd.read_stata(tmp_path / "dropped_units.dta")["first_treated"].dtype.kind == "M"
