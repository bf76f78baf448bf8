"""Bailey's county-year file, vs_fo_final.dta."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing, warn
from dynsel.replication.bailey.missing_values import (
    TOO_HIGH_A_RATE,
    without_impossible,
    without_listed,
    without_size_codes,
    without_yearly_codes,
)
from dynsel.replication.bailey.variables import (
    FERTILITY,
    SHARED_CENSUS,
    Renamed,
    read_numbers,
    trend_name,
)
from dynsel.runtime.synthetic import is_synthetic, marked

FIRST_YEAR = 1959
LAST_YEAR = 1988
LAST_GRANT_YEAR = 1973

_NAMES = {
    "fips": "fips",
    "year": "year",
    "gfr_nonint": "gfr",
    "fp_year_p74_fed": "grant_year",
    "pop1544_70": "women",
    **{trend_name(name): name for name in SHARED_CENSUS},
}
_FIX = "Use the file as it is in Bailey's replication package."
_NO_GRANT = f"{_FIX} If it has a code for no grant, list that in `source_missing`."


def read_fertility(
    path: Path, source_columns: Renamed = None, source_missing: Sequence[float] = ()
) -> pd.DataFrame:
    """Read fips, year, gfr, grant_year, women and the shared census values.

    The years get four digits. A rate or a weight that is a code for a missing value becomes NaN.
    """
    raw = read_numbers(path, FERTILITY, source_columns)
    raw["fp_year_p74_fed"] = without_listed(raw["fp_year_p74_fed"], raw["fips"], source_missing)
    _check_values(raw)
    _check_counties(raw)
    raw["gfr_nonint"] = _rates(raw, source_missing)
    raw["pop1544_70"] = _weights(raw, source_missing)
    table = raw.rename(columns=_NAMES).astype({"fips": np.int64, "year": np.int64})
    table[list(SHARED_CENSUS)] = table[list(SHARED_CENSUS)].div(table["year"], axis=0)
    table[["year", "grant_year"]] += 1900
    if (late := table["grant_year"] > LAST_GRANT_YEAR).any():
        warn(
            f"Counties {listing(table.loc[late, 'fips'].unique())} have a first grant after "
            f"{LAST_GRANT_YEAR}. As in the paper, they count as never treated."
        )
        table.loc[late, "grant_year"] = np.nan
    return marked(table.sort_values(["fips", "year"], ignore_index=True), is_synthetic(raw))


def _rates(raw: pd.DataFrame, source_missing: Sequence[float]) -> pd.Series:
    """Return each row's fertility rate, with NaN for any code for a missing value."""
    rates = without_listed(raw["gfr_nonint"], raw["fips"], source_missing)
    rates = without_impossible(rates, raw["fips"], TOO_HIGH_A_RATE)
    rates = without_yearly_codes(rates, raw["fips"], raw["year"])
    if rates.isna().all():
        raise PanelError(f"'gfr_nonint' holds no rates. {_FIX}")
    return rates


def _weights(raw: pd.DataFrame, source_missing: Sequence[float]) -> pd.Series:
    """Return each row's weight. A county's rows all repeat it, so it is judged once."""
    weights = raw.groupby("fips")["pop1544_70"].first()
    counties = weights.index.to_series()
    weights = without_listed(weights, counties, source_missing)
    return raw["fips"].map(without_size_codes(weights, counties))


def _check_values(raw: pd.DataFrame) -> None:
    """Raise if a county code, a year or a grant's year is out of its range."""
    years = range(FIRST_YEAR - 1900, LAST_YEAR - 1900 + 1)
    grant = raw["fp_year_p74_fed"]
    expectations = {
        "fips": (raw["fips"].isin(range(1001, 57000)), "county codes from 1001 to 56999"),
        "year": (raw["year"].isin(years), "two-digit years from 59 to 88"),
        "fp_year_p74_fed": (grant.isna() | grant.isin(years[1:]), "two-digit years, or missing"),
    }
    for name, (valid, expected) in expectations.items():
        if not valid.all():
            found = listing(raw.loc[~valid, name].unique(), show="{:.10g}".format)
            fix = _NO_GRANT if name == "fp_year_p74_fed" else _FIX
            raise PanelError(
                f"{name!r} should hold {expected}, but {(~valid).sum():,} rows have {found}. {fix}"
            )


def _check_counties(raw: pd.DataFrame) -> None:
    """Raise unless each county has a row in every year, one grant year and one weight."""
    counties = raw.groupby("fips")
    length = LAST_YEAR - FIRST_YEAR + 1
    faults = {
        "do not have exactly one row in each year from 59 to 88": (
            (counties.size() != length) | (counties["year"].nunique() != length)
        ),
        **{
            f"have more than one value of {name!r}": counties[name].nunique(dropna=False) > 1
            for name in ("fp_year_p74_fed", "pop1544_70")
        },
    }
    for fault, found in faults.items():
        if found.any():
            raise PanelError(f"Counties {listing(found.index[found].astype(int))} {fault}. {_FIX}")
