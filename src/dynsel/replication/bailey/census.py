"""Bailey's 1960 census file, table1data.dta, which has no county id."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from dynsel.errors import PanelError, listing, warn
from dynsel.replication.bailey.missing_values import (
    without_impossible,
    without_listed,
    without_size_codes,
)
from dynsel.replication.bailey.variables import CENSUS, SHARED_CENSUS, Renamed, read_numbers
from dynsel.runtime.synthetic import is_synthetic, marked

TOLERANCE = 5e-4  # between the two files' copies of a census value
FILE_ROWS = "file_rows"  # the key, in the table's attrs, of the number of rows in the file

_UNUSED = ("_60pcteduclt4yr",)  # no logit controls for it
_NO_PERCENTAGE = 990  # from here on it is a code. A value just above 100 is a known slip.
_WOMEN_PER_HEAD = (0.03, 1.0)  # women aged 15–44 in 1970 over people in 1960, usually near 0.2
_FIX = "Take table1data.dta and vs_fo_final.dta, unedited, from the same download."


def read_census(
    path: Path,
    fertility: pd.DataFrame,
    source_columns: Renamed = None,
    source_missing: Sequence[float] = (),
) -> pd.DataFrame:
    """Read the census values, with a row per county.

    A row's county is found by the seven census values that `fertility` has too.
    """
    raw = read_numbers(path, CENSUS, source_columns, optional=_UNUSED)
    census = _with_counties(raw, fertility.groupby("fips")[list(SHARED_CENSUS)].median())
    counties = census["fips"]
    population = without_listed(census["_60totpop"], counties, source_missing)
    census["_60totpop"] = without_size_codes(population, counties)
    for name in census.filter(like="pct"):
        percentages = without_listed(census[name], counties, source_missing)
        census[name] = without_impossible(percentages, counties, _NO_PERCENTAGE)
        if (over := census[name] > 100).any():
            warn(f"{name} exceeds 100 in counties {listing(counties[over])}. It is kept.")
    _compare_sizes(census, fertility)
    census = marked(census, is_synthetic(raw, fertility))
    census.attrs[FILE_ROWS] = len(raw)
    return census


def _with_counties(raw: pd.DataFrame, counties: pd.DataFrame) -> pd.DataFrame:
    """Give each row its county. A row that no county needs is reported and left out."""
    rows = raw.drop_duplicates()
    tree = KDTree(_comparable(counties))
    matches = tree.query_ball_point(_comparable(rows[list(SHARED_CENSUS)]), TOLERANCE, p=np.inf)
    counts = np.array([len(found) for found in matches])
    if (counts > 1).any():
        raise PanelError(
            f"Rows {listing(rows.index[counts > 1] + 1)} match several counties of "
            f"vs_fo_final.dta on the seven shared census values, within {TOLERANCE}. {_FIX}"
        )
    strays = listing(rows.index[counts == 0] + 1)
    positions = np.concatenate(matches).astype(int)
    uses = np.bincount(positions, minlength=len(counties))
    if (uses == 0).any():
        raise PanelError(
            f"Counties {listing(counties.index[uses == 0])} match no row on the seven shared "
            f"census values, within {TOLERANCE}. "
            + (f"Rows {strays} match no county. " if strays else "")
            + _FIX
        )
    if (uses > 1).any():
        raise PanelError(
            f"Counties {listing(counties.index[uses > 1])} match several rows, which differ. {_FIX}"
        )
    if strays:
        warn(
            f"Rows {strays} of table1data.dta match no county of vs_fo_final.dta, and are not "
            "used. Every county has its census values without them."
        )
    if repeats := listing(raw.index.difference(rows.index) + 1):
        warn(f"Rows {repeats} of table1data.dta repeat earlier rows, and are not used.")
    census = rows[counts == 1].copy()
    census.insert(0, "fips", counties.index[positions])
    return census.sort_values("fips", ignore_index=True)


def _comparable(percentages: pd.DataFrame) -> np.ndarray:
    """Put -1 for every missing value and code, so that these match only each other."""
    values = percentages.to_numpy()
    return np.where((values >= 0) & (values < _NO_PERCENTAGE), values, -1)


def _compare_sizes(census: pd.DataFrame, fertility: pd.DataFrame) -> None:
    """Warn where a county's weight does not fit its population, as a missing-value code would."""
    women = census["fips"].map(fertility.groupby("fips")["women"].first())
    ratios = (women / census["_60totpop"]).dropna()
    if len(odd := ratios.index[~ratios.between(*_WOMEN_PER_HEAD)]):
        found = listing(
            f"{census['fips'][row]} ({women[row]:.0f} and {census['_60totpop'][row]:.0f})"
            for row in odd
        )
        warn(
            f"The weight 'pop1544_70' and the population '_60totpop' do not fit each other in "
            f"counties {found}. Both are kept. If one is a code for a missing value, list it in "
            "`source_missing`."
        )
