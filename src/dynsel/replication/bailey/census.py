"""Bailey's 1960 census file, table1data.dta, which has no county id."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from dynsel.errors import PanelError, listing, warn
from dynsel.replication.bailey.variables import SHARED_CENSUS, read_numbers
from dynsel.runtime.synthetic import is_synthetic, marked

OWN_VARIABLES = ("_60totpop", "_60pcteducge12yr", "_60pcteduclt4yr")
TOLERANCE = 5e-4

_FIX = "Take table1data.dta and vs_fo_final.dta, unedited, from the same download."


def read_census(path: Path, fertility: pd.DataFrame) -> pd.DataFrame:
    """A row per county, identified by the seven values that the fertility file also has."""
    raw = read_numbers(path, [*SHARED_CENSUS, *OWN_VARIABLES])
    counties = fertility.groupby("fips")[list(SHARED_CENSUS)].median()
    census = raw.copy()
    census.insert(0, "fips", _identify(raw[list(SHARED_CENSUS)], counties))
    for name in census.filter(like="pct"):
        if (over := census[name] > 100).any():
            warn(f"{name} exceeds 100 in counties {listing(census.loc[over, 'fips'])}. It is kept.")
    return marked(census.sort_values("fips", ignore_index=True), is_synthetic(raw, fertility))


def _identify(rows: pd.DataFrame, counties: pd.DataFrame) -> np.ndarray:
    # A missing value matches only a missing value.
    tree = KDTree(np.nan_to_num(counties.to_numpy(), nan=-1))
    matches = tree.query_ball_point(np.nan_to_num(rows.to_numpy(), nan=-1), TOLERANCE, p=np.inf)
    counts = np.array([len(found) for found in matches])
    for bad, what in [(counts == 0, "no county"), (counts > 1, "several counties")]:
        if bad.any():
            raise PanelError(
                f"Rows {listing(np.flatnonzero(bad) + 1)} match {what} of vs_fo_final.dta on the "
                f"seven shared census values, within {TOLERANCE}. {_FIX}"
            )
    positions = np.concatenate(matches)
    uses = np.bincount(positions, minlength=len(counties))
    for bad, what in [(uses > 1, "several rows"), (uses == 0, "no row")]:
        if bad.any():
            raise PanelError(f"Counties {listing(counties.index[bad])} match {what}. {_FIX}")
    return counties.index.to_numpy()[positions]
