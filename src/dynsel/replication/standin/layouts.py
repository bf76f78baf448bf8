"""The stand-in world as three Stata files, with the real files' layouts and quirks."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynsel.replication.bailey.variables import SHARED_CENSUS, trend_name
from dynsel.replication.standin.model import COUNTY_COUNT, YEARS, World, simulate
from dynsel.runtime.atomic import atomic
from dynsel.runtime.synthetic import SYNTHETIC, marked

MISSING_CODE = -9
RACE_LABELS = {0: "All races", 1: "White", 2: "Nonwhite"}
COUNTIES_PER_QUIRK = 6

# A census percentage's typical value, and the slope of its log odds in the hidden trait.
_PERCENTAGES = {
    "_pct59incge10k": (8, 0.4),
    "_pct59inclt3k": (35, -0.4),
    "_60pctnonwhit": (8, 0.0),
    "_60pctrurf": (20, -0.5),
    "_60pcturban": (30, 0.7),
    "_60pctmt64years": (10, -0.1),
    "_60pctlt5years": (11, -0.1),
    "_60pcteducge12yr": (35, 0.3),
    "_60pcteduclt4yr": (10, -0.3),
}


def write_standin(
    paths: Mapping[str, str | Path], seed: int = 0, county_count: int = COUNTY_COUNT
) -> pd.DataFrame:
    """Write the fertility, census and natality files. Return the planted effect by county-year."""
    rng = np.random.default_rng(seed)
    world = simulate(rng, county_count)
    census = _census(rng, world.counties)
    _write(_fertility(world, census), paths["fertility"])
    _write(census.sample(frac=1, random_state=rng), paths["census"])
    labels = {"RACE": RACE_LABELS, "BIRTHS_RES": {MISSING_CODE: "Not reported"}}
    _write(_natality(rng, world), paths["natality"], value_labels=labels)
    return marked(county_years(world, effect=world.effect), True)


def _write(table: pd.DataFrame, path: str | Path, **options: Any) -> None:
    label, fixed_date = f"{SYNTHETIC}, not the real file", datetime(2000, 1, 1)
    with atomic(path) as partial:
        table.to_stata(
            partial,
            write_index=False,
            version=118,
            data_label=label,
            time_stamp=fixed_date,
            **options,
        )


def county_years(world: World, **arrays: np.ndarray) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([world.counties["fips"], YEARS], names=["fips", "year"])
    return pd.DataFrame({name: a.ravel() for name, a in arrays.items()}, index).reset_index()


def _census(rng: np.random.Generator, counties: pd.DataFrame) -> pd.DataFrame:
    """A row per county, and no id."""
    census = pd.DataFrame(
        {"_60totpop": counties["women"] * rng.uniform(4.2, 5, len(counties)) // 1}
    )
    for name, (typical, slope) in _PERCENTAGES.items():
        shift = slope * counties["trait"] + rng.normal(0, 0.5, len(counties))
        census[name] = (100 / (1 + (100 / typical - 1) * np.exp(-shift))).round(1)
    census.loc[rng.integers(len(census)), "_60pcteducge12yr"] = 104.2
    for code, region in enumerate(["NE", "MW", "S", "W"]):
        census[region] = 100 * (counties["fips"] // 1000 % 4 == code)
    return census.astype(np.float32)


def _fertility(world: World, census: pd.DataFrame) -> pd.DataFrame:
    """Two-digit years, and the census values only as single-precision trends."""
    counties = world.counties.join(census[list(SHARED_CENSUS)])
    rows = (
        county_years(world, gfr=world.rates)
        .query("1959 <= year <= 1988")
        .merge(counties, on="fips")
    )
    year = rows["year"] - 1900
    table = {
        "fips": rows["fips"],
        "stfips": rows["fips"] // 1000,
        "year": year,
        "gfr_nonint": rows["gfr"],
        "fp_year_p74_fed": rows["grant_year"] - 1900,
        "pop1544_70": rows["women"],
        **{trend_name(name): rows[name] * year for name in SHARED_CENSUS},
    }
    return pd.DataFrame(table).astype(np.float32).astype({"fips": np.int32, "year": np.int8})


def _natality(rng: np.random.Generator, world: World) -> pd.DataFrame:
    rows = county_years(world, BIRTHS_RES=world.births, POPF=world.women)
    rows = _by_race(_with_quirks(rng, rows.rename(columns={"fips": "COFIPS", "year": "YEAR"})))
    births, women = rows["BIRTHS_RES"], rows["POPF"]
    rows["BIRTHS_OCC"] = (births * rng.uniform(0.5, 1.3, len(rows))).round()
    rows["POPF_FIXED"] = (women * rng.normal(1, 0.01, len(rows))).round()
    rows["V_H_COUNTYCODE"] = rows["COFIPS"].rank(method="dense")
    rows["BIRTHS_RES"] = births.fillna(MISSING_CODE).where(rows["YEAR"] >= 1937)
    return rows.astype(np.float32).astype({"YEAR": np.int16, "RACE": np.int8})


def _with_quirks(rng: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    """Give each fault that the reader must cope with to a few counties."""
    chosen = rng.choice(rows["COFIPS"].unique(), (6, COUNTIES_PER_QUIRK), replace=False)
    uncoded, late, no_births, no_women, merged, divided = map(rows["COFIPS"].isin, chosen)
    year, counts = rows["YEAR"], ["BIRTHS_RES", "POPF"]
    rows["COFIPS"] = rows["COFIPS"].mask(uncoded)
    rows.loc[no_births & year.between(1942, 1944), "BIRTHS_RES"] = np.nan
    rows.loc[no_women & (year == 1950), "POPF"] = np.nan
    rows.loc[merged & (year >= 1959), "BIRTHS_RES"] *= 2  # as if it took in a city's births
    # Unequal shares, so that only adding the two rows gives the county's rate.
    second_rows = rows[divided].copy()
    second_rows[counts] = (second_rows[counts] * [0.2, 0.4]).round()
    rows.loc[divided, counts] -= second_rows[counts]
    return pd.concat([rows[~(late & (year < 1950))], second_rows])


def _by_race(rows: pd.DataFrame) -> pd.DataFrame:
    births, women = rows["BIRTHS_RES"], rows["POPF"]
    white = rows.assign(RACE=1, BIRTHS_RES=(births * 0.8).round(), POPF=(women * 0.85).round())
    nonwhite = rows.assign(RACE=2, BIRTHS_RES=(births * 0.2).round(), POPF=(women * 0.15).round())
    everyone = pd.concat([rows.assign(RACE=0), white, nonwhite])
    return everyone.sort_values(["YEAR", "COFIPS", "RACE"], ignore_index=True)
