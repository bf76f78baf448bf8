"""Synthetic source files as rough as the real ones may be, with the truth behind them.

Populations run from 100 to 7 million, and births are Poisson, so the smallest counties have rates
of zero. Massachusetts has no births for some years. Bailey's file merges places that the natality
file keeps apart, and Cook County is the only adopter in Illinois.
"""

from datetime import datetime

import numpy as np
import pandas as pd

from dynsel.replication.bailey.downloads import FILES
from dynsel.replication.bailey.variables import SHARED_CENSUS, trend_name
from dynsel.runtime.synthetic import SYNTHETIC

YEARS = np.arange(1935, 1991)
COHORTS = [(1965, 1967), (1968, 1969), (1970, 1973)]
EFFECT = -8.0  # births per 1,000 women, from the year of the grant
COOK = 17031
MASSACHUSETTS = list(range(25001, 25029, 2))
MERGED = {
    24510: [24005],
    51013: [51510, 51059, 51610],
    51149: [51670, 51730, 51570],
    51177: [51630, 51179],
    51199: [51095, 51830],
}
_STATES = [1, 5, 6, 8, 13, 17, 18, 19, 20, 21, 22, 26, 27, 28, 29, 31, 36, 37, 39, 40, 47, 48]
_SIZES = {COOK: 5_100_000, 6037: 6_000_000, 36201: 7_000_000, 48301: 100, 8111: 100, 31117: 130}


def rough_tables(seed=0, per_state=25):
    """Return the three files' tables by role, and the true rates by Bailey's county and year."""
    rng = np.random.default_rng(seed)
    places = _places(rng, per_state)
    counts = _counts(rng, places)
    totals = counts.groupby(["county", "YEAR"])[["BIRTHS_RES", "POPF"]].sum()
    truth = (1000 * totals["BIRTHS_RES"] / totals["POPF"]).rename_axis(["fips", "year"])
    counties = places.groupby("county").agg(_60totpop=("people", "sum"), grant=("grant", "first"))
    counties["women"] = totals["POPF"].xs(1970, level="YEAR")
    for name in [*SHARED_CENSUS, "_60pcteducge12yr", "_60pcteduclt4yr"]:
        counties[name] = rng.uniform(1, 60, len(counties)).round(1)
    counties.loc[counties["_60totpop"] < 10_000, "_60pcturban"] = 0
    census = counties.drop(columns=["grant", "women"]).sample(frac=1, random_state=rng)
    tables = {
        "fertility": _fertility(counties, truth),
        "census": census.astype(np.float32),
        "natality": _natality(counts),
    }
    return {role: table.reset_index(drop=True) for role, table in tables.items()}, truth


def write_tables(tables, folder, label=SYNTHETIC):
    """Write the tables as Stata files, and return their paths by role."""
    paths = {role: folder / FILES[role] for role in tables}
    for role, table in tables.items():
        options = {"data_label": label, "time_stamp": datetime(2000, 1, 1)}
        table.to_stata(paths[role], write_index=False, **options)
    return paths


def _places(rng, per_state):
    """Draw the natality file's places, each with the county of Bailey's that holds it."""
    whole_of = {part: whole for whole, parts in MERGED.items() for part in [whole, *parts]}
    ordinary = [1000 * state + 2 * k + 1 for state in _STATES for k in range(per_state)]
    places = pd.DataFrame(index=sorted({*ordinary, *MASSACHUSETTS, *_SIZES, *whole_of}))
    places["county"] = [whole_of.get(code, code) for code in places.index]
    places["people"] = np.exp(rng.normal(9.9, 1.3, len(places))).clip(100, 2e6).round()
    places.loc[list(whole_of), "people"] = rng.integers(10_000, 200_000, len(whole_of))
    places.loc[list(_SIZES), "people"] = list(_SIZES.values())
    places["level"] = rng.lognormal(0, 0.12, len(places))
    keenness = np.log(places["people"]) + 2 * places["level"] + rng.logistic(size=len(places))
    years = pd.Series(rng.integers(1965, 1974, len(places)), places.index)
    grant = years.where((keenness > keenness.quantile(0.75)) & (places["county"] // 1000 != 17))
    grant[COOK] = 1966
    places["grant"] = places["county"].map(grant)
    return places


def _counts(rng, places):
    trend = np.interp(YEARS, [1935, 1957, 1976, 1990], [80, 125, 70, 68])
    treated = places[["grant"]].to_numpy() <= YEARS
    rates = places[["level"]].to_numpy() * trend + EFFECT * treated
    growth = rng.normal(0.005, 0.01, (len(places), 1))
    women = np.round(0.2 * places[["people"]].to_numpy() * np.exp(growth * (YEARS - 1960)))
    return pd.DataFrame(
        {
            "COFIPS": np.repeat(places.index, len(YEARS)),
            "county": np.repeat(places["county"].to_numpy(), len(YEARS)),
            "YEAR": np.tile(YEARS, len(places)),
            "BIRTHS_RES": rng.poisson(rates * women / 1000).ravel(),
            "POPF": women.ravel(),
        }
    )


def _fertility(counties, truth):
    rows = truth.rename("gfr").reset_index().query("1959 <= year <= 1988").join(counties, on="fips")
    year = rows["year"] - 1900
    table = {
        "fips": rows["fips"],
        "year": year,
        "gfr_nonint": rows["gfr"],
        "fp_year_p74_fed": rows["grant"] - 1900,
        "pop1544_70": rows["women"],
        **{trend_name(name): rows[name] * year for name in SHARED_CENSUS},
    }
    return pd.DataFrame(table).astype(np.float32)


def _natality(counts):
    rows = counts.drop(columns="county").astype(float)
    rows["POPF_FIXED"] = rows["POPF"]
    rows["BIRTHS_OCC"] = (0.9 * rows["BIRTHS_RES"]).round()
    unreported = rows["COFIPS"].isin(MASSACHUSETTS) & rows["YEAR"].between(1947, 1962)
    rows.loc[unreported, "BIRTHS_RES"] = np.nan
    return rows.assign(RACE=0).astype(np.float32)
