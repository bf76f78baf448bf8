"""ICPSR's county natality file, 36603-0001-Data.dta."""

from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing, warn
from dynsel.replication.bailey.fertility import FIRST_YEAR
from dynsel.replication.bailey.variables import read_numbers
from dynsel.runtime.synthetic import is_synthetic, marked

ALL_RACES, RACE_CODES = 0, (0, 1, 2)
EARLY_YEARS = range(1937, FIRST_YEAR)  # which only this file covers
TOLERANCE = 0.05  # of a county's mean absolute gap from Bailey's rate, as a share of that rate

_KEYS = {"COFIPS": "fips", "YEAR": "year"}
_COUNTS = {"BIRTHS_RES": "births", "POPF": "popf", "POPF_FIXED": "popf_fixed"}
_FIX = "Use the Stata file of ICPSR 36603, version 2, as downloaded."


def read_natality(path: Path) -> pd.DataFrame:
    """fips, year, births, popf and popf_fixed: all races, and one row per county and year."""
    raw = read_numbers(path, [*_KEYS, "RACE", *_COUNTS])
    _check_codes(raw)
    rows = _identified(raw[raw["RACE"] == ALL_RACES]).rename(columns=_KEYS | _COUNTS)
    counts = rows[list(_COUNTS.values())]
    if negative := int((counts < 0).to_numpy().sum()):
        warn(f"{negative:,} negative counts in the natality file are read as missing.")
    groups = counts.mask(counts < 0).groupby([rows[key].astype(np.int64) for key in _KEYS.values()])
    present = groups.count()
    if partial := int((present.gt(0) & present.lt(groups.size(), axis=0)).any(axis=1).sum()):
        warn(f"{partial:,} county-years add up several rows, of which some have a missing count.")
    return marked(groups.sum(min_count=1).reset_index(), is_synthetic(raw))


def fertility_rates(natality: pd.DataFrame, female_population: str) -> pd.Series:
    """Births per 1,000 women, by fips and year; missing where there are no women."""
    counts = natality.set_index(["fips", "year"])
    women = counts[female_population.lower()]
    return (1000 * counts["births"] / women.where(women > 0)).rename("gfr")


def _check_codes(raw: pd.DataFrame) -> None:
    years, races = raw["YEAR"].dropna(), listing(f"{code:g}" for code in np.unique(raw["RACE"]))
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
    identified = (rows["COFIPS"] > 0) & rows["YEAR"].notna()
    if not identified.all():
        warn(f"{(~identified).sum():,} all-race natality rows lack a county code or year: unused.")
    return rows[identified]
