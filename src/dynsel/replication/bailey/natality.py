"""ICPSR's county natality file, 36603-0001-Data.dta."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing, warn
from dynsel.replication.bailey.fertility import FIRST_YEAR
from dynsel.replication.bailey.missing_values import (
    TOO_HIGH_A_RATE,
    TOO_MANY_PEOPLE,
    without_impossible,
    without_listed,
    without_yearly_codes,
)
from dynsel.replication.bailey.variables import NATALITY, Renamed, read_numbers
from dynsel.runtime.synthetic import is_synthetic, marked

ALL_RACES = 0
RACE_CODES = (0, 1, 2)
EARLY_YEARS = range(1937, FIRST_YEAR)  # which only this file covers
TOLERANCE = 0.05  # of a county's mean absolute gap from Bailey's rate, as a share of that rate
FEMALE_POPULATIONS = ("POPF", "POPF_FIXED")

# A thousand women have some 50 to 200 births in a year. With under 5, one count is a code.
MANY_WOMEN = 1000
TOO_LOW_A_RATE = 5

_KEYS = {"COFIPS": "fips", "YEAR": "year"}
_COUNTS = {"BIRTHS_RES": "births", "POPF": "popf", "POPF_FIXED": "popf_fixed"}
_FIX = "Use the data file of ICPSR 36603, version 2, as downloaded."


def read_natality(
    path: Path,
    female_population: str = "POPF",
    source_columns: Renamed = None,
    source_missing: Sequence[float] = (),
) -> pd.DataFrame:
    """Read fips, year, births, popf and popf_fixed, for all races, in a row per county and year.

    The file may lack the count of women that `female_population` does not choose.
    """
    unused = [name for name in FEMALE_POPULATIONS if name != female_population]
    raw = read_numbers(path, NATALITY, source_columns, optional=unused)
    _check_codes(raw)
    rows = _identified(raw[raw["RACE"] == ALL_RACES])
    # The codes must go first, since a sum of rows would hide them.
    counts = pd.DataFrame(
        {ours: _counts(rows, name, source_missing) for name, ours in _COUNTS.items() if name in raw}
    )
    keys = [rows[name].astype(np.int64).rename(ours) for name, ours in _KEYS.items()]
    groups = counts.groupby(keys)
    present = groups.count()
    is_partial = present.gt(0) & present.lt(groups.size(), axis=0)
    if partial := int(is_partial.any(axis=1).sum()):
        warn(f"{partial:,} county-years add up several rows, of which some have a missing count.")
    return marked(groups.sum(min_count=1).reset_index(), is_synthetic(raw))


def fertility_rates(natality: pd.DataFrame, female_population: str) -> pd.Series:
    """Return births per 1,000 women, by fips and year. An impossible rate is missing."""
    counts = natality.set_index(["fips", "year"])
    women = counts[women_column(natality, female_population)]
    rates = 1000 * counts["births"] / women.where(women > 0)
    too_low = (rates < TOO_LOW_A_RATE) & (women >= MANY_WOMEN)
    return rates.mask(too_low | (rates >= TOO_HIGH_A_RATE)).rename("gfr")


def women_column(natality: pd.DataFrame, female_population: str) -> str:
    """Return the name of the column that counts the women. Raise if the file had none."""
    if female_population.lower() not in natality:
        raise PanelError(
            f"The natality file has no variable {female_population!r}, which this specification "
            "needs. Give its real name in the config, as "
            f"`source_columns: {{{female_population}: NAME}}`. The default target runs without it."
        )
    return female_population.lower()


def _counts(rows: pd.DataFrame, name: str, source_missing: Sequence[float]) -> pd.Series:
    """Return a column of counts, with NaN for any code for a missing value."""
    counts = without_listed(rows[name], rows["COFIPS"], source_missing)
    counts = without_impossible(counts, rows["COFIPS"], TOO_MANY_PEOPLE)
    return without_yearly_codes(counts, rows["COFIPS"], rows["YEAR"])


def _check_codes(raw: pd.DataFrame) -> None:
    """Raise unless the years have four digits, and some rows are for all races."""
    years = raw["YEAR"].dropna()
    races = listing(f"{code:g}" for code in np.unique(raw["RACE"]))
    if years.empty or not years.isin(range(1900, 2100)).all():
        raise PanelError(
            f"'YEAR' should have four digits, but runs from {years.min():g} to {years.max():g}. "
            f"{_FIX}"
        )
    if not (raw["RACE"] == ALL_RACES).any():
        raise PanelError(f"'RACE' should be 0 for all races, but its codes are {races}. {_FIX}")
    if not raw["RACE"].isin(RACE_CODES).all():
        warn(f"'RACE' should be 0, 1 or 2, but its codes are {races}. Only 0 is used.")


def _identified(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows that have a county code and a year, and warn of the others."""
    identified = (rows["COFIPS"] > 0) & rows["YEAR"].notna()
    if not identified.all():
        warn(f"{(~identified).sum():,} all-race natality rows lack a county code or year: unused.")
    return rows[identified]
