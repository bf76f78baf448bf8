"""Bailey's county-year file, vs_fo_final.dta."""

from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing, warn
from dynsel.replication.bailey.variables import SHARED_CENSUS, read_numbers, trend_name
from dynsel.runtime.synthetic import is_synthetic, marked

FIRST_YEAR, LAST_YEAR = 1959, 1988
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


def read_fertility(path: Path) -> pd.DataFrame:
    """fips, year, gfr, grant_year, women and the shared census values, with four-digit years."""
    raw = read_numbers(path, list(_NAMES))
    _check_values(raw)
    _check_counties(raw)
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


def _check_values(raw: pd.DataFrame) -> None:
    years, grant = range(FIRST_YEAR - 1900, LAST_YEAR - 1900 + 1), raw["fp_year_p74_fed"]
    expectations = {
        "fips": (raw["fips"].isin(range(1001, 57000)), "county codes from 1001 to 56999"),
        "year": (raw["year"].isin(years), "two-digit years from 59 to 88"),
        "fp_year_p74_fed": (grant.isna() | grant.isin(years[1:]), "two-digit years, or missing"),
        "gfr_nonint": (raw["gfr_nonint"].between(0, np.inf, "left"), "a rate in every row"),
    }
    for name, (valid, expected) in expectations.items():
        if not valid.all():
            raise PanelError(
                f"{name!r} should hold {expected}, but {(~valid).sum():,} rows have "
                f"{listing(f'{value:g}' for value in raw.loc[~valid, name].unique())}. {_FIX}"
            )


def _check_counties(raw: pd.DataFrame) -> None:
    counties, length = raw.groupby("fips"), LAST_YEAR - FIRST_YEAR + 1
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
