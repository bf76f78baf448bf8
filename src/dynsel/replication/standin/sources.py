"""Simulate counties and their fertility, and write them as the three source files.

Only the counts of counties and of grants are real. The files have the real ones' layouts and
quirks, so that they pass through the same readers.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynsel.replication.bailey.variables import SHARED_CENSUS, trend_name
from dynsel.runtime.atomic import atomic
from dynsel.runtime.synthetic import SYNTHETIC, marked

COUNTY_COUNT = 3037
YEARS = np.arange(1933, 1991)
GRANTS = (  # for each cohort, the number of first grants in each of its years
    {1965: 6, 1966: 43, 1967: 74},
    {1968: 52, 1969: 278},
    {1970: 63, 1971: 75, 1972: 53, 1973: 10},
)
STATES = np.setdiff1d(np.arange(1, 57), [2, 3, 7, 14, 15, 43, 52])
TINY_STATES = {10: 3, 11: 1, 44: 5}  # their counties: so few that the state predicts adoption

# The common trend in the fertility rate passes through these values.
BOOM_AND_BUST = {1933: 85, 1940: 88, 1947: 118, 1958: 128, 1966: 98, 1976: 72, 1990: 68}
PERSISTENCE = 0.6
TRAIT_ON_FERTILITY = -10.0  # in the long run, per standard deviation, when the trend is at 100
TRAIT_ON_ADOPTION = 0.6
LAGGED_RATE_ON_ADOPTION = 0.12
FULL_EFFECT = -8.0
EFFECT_GAP_LEFT = 0.75  # each year closes a quarter of the gap to the full effect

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


@dataclass(frozen=True)
class World:
    """The truth behind the files. Each array has a row per county and a column per year."""

    counties: pd.DataFrame  # fips, trait, women (in 1970), grant_year
    women: np.ndarray
    births: np.ndarray
    effect: np.ndarray

    @property
    def rates(self) -> np.ndarray:
        return 1000 * self.births / self.women


def write_standin(
    paths: Mapping[str, str | Path], seed: int = 0, county_count: int = COUNTY_COUNT
) -> pd.DataFrame:
    """Write the fertility, census and natality files. Return the planted effect by county-year."""
    rng = np.random.default_rng(seed)
    world = simulate(rng, county_count)
    census = _census_file(rng, world.counties)
    _write(_fertility_file(world, census), paths["fertility"])
    _write(census.sample(frac=1, random_state=rng), paths["census"])
    labels = {"RACE": RACE_LABELS, "BIRTHS_RES": {MISSING_CODE: "Not reported"}}
    _write(_natality_file(rng, world), paths["natality"], value_labels=labels)
    return marked(county_years(world, effect=world.effect), True)


def simulate(rng: np.random.Generator, county_count: int = COUNTY_COUNT) -> World:
    """Draw the counties, their grants and their births, with the effect planted in them."""
    counties = _counties(rng, county_count)
    untreated = _untreated_rates(rng, counties)
    counties["grant_year"] = _grant_years(rng, counties["trait"].to_numpy(), untreated)
    exposure = np.nan_to_num(YEARS - counties[["grant_year"]].to_numpy() + 1).clip(min=0)
    effect = FULL_EFFECT * (1 - EFFECT_GAP_LEFT**exposure)
    growth = rng.normal(0.008, 0.006, (county_count, 1))
    women = np.round(counties[["women"]].to_numpy() * np.exp(growth * (YEARS - 1970)))
    births = np.round((untreated + effect).clip(min=10) * women / 1000)
    return World(counties, women, births, effect)


def _counties(rng: np.random.Generator, count: int) -> pd.DataFrame:
    """Draw each county's code, its hidden trait and its number of women in 1970."""
    ordinary = np.setdiff1d(STATES, list(TINY_STATES))
    shares = rng.dirichlet(np.full(len(ordinary), 4.0))
    tiny = np.repeat(list(TINY_STATES), list(TINY_STATES.values()))
    state = pd.Series(np.sort([*tiny, *rng.choice(ordinary, count - len(tiny), p=shares)]))
    trait = 0.4 * rng.normal(size=STATES.max() + 1)[state] + 0.9 * rng.normal(size=count)
    women = np.round(150 + np.exp(8.2 + 0.5 * trait + rng.normal(size=count)))
    fips = 1000 * state + 2 * state.groupby(state).cumcount() + 1
    return pd.DataFrame({"fips": fips, "trait": trait, "women": women})


def _untreated_rates(rng: np.random.Generator, counties: pd.DataFrame) -> np.ndarray:
    """Draw the rates without grants: the trend, plus a deviation that the trait pulls on."""
    trend = np.interp(YEARS, list(BOOM_AND_BUST), list(BOOM_AND_BUST.values()))
    noise = np.sqrt(4 + 40_000 / counties["women"].to_numpy())
    pull = TRAIT_ON_FERTILITY * counties["trait"].to_numpy() / 100
    deviation = pull * trend[0]
    rates = []
    for level in trend:
        deviation = PERSISTENCE * deviation + (1 - PERSISTENCE) * pull * level
        deviation += rng.normal(scale=noise)
        rates.append(level + deviation)
    return np.transpose(rates)


def _grant_years(rng: np.random.Generator, trait: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Draw the year of each county's first grant, or NaN for none.

    A cohort has a fixed size, and takes the keenest counties left. Keenness is a logit's index in
    the trait and the rates of the last three years.
    """
    grant = np.full(len(trait), np.nan)
    for cohort in GRANTS:
        counts = np.ceil(np.array(list(cohort.values())) * len(trait) / COUNTY_COUNT).astype(int)
        start = min(cohort) - YEARS[0]
        lagged = rates[:, start - 3 : start].mean(axis=1)
        keenness = TRAIT_ON_ADOPTION * trait + LAGGED_RATE_ON_ADOPTION * lagged
        keenness = np.where(np.isnan(grant), keenness + rng.logistic(size=len(trait)), -np.inf)
        chosen = np.argsort(-keenness)[: counts.sum()]
        grant[chosen] = rng.permutation(np.repeat(list(cohort), counts))
    return grant


def _write(table: pd.DataFrame, path: str | Path, **options: Any) -> None:
    """Write a Stata file that is labelled as synthetic."""
    with atomic(path) as partial:
        table.to_stata(
            partial,
            write_index=False,
            version=118,
            data_label=f"{SYNTHETIC}, not the real file",
            time_stamp=datetime(2000, 1, 1),  # so that a seed always gives the same bytes
            **options,
        )


def county_years(world: World, **arrays: np.ndarray) -> pd.DataFrame:
    """Put arrays of counties by years into a table, with a row for each `fips` and `year`."""
    index = pd.MultiIndex.from_product([world.counties["fips"], YEARS], names=["fips", "year"])
    return pd.DataFrame({name: a.ravel() for name, a in arrays.items()}, index).reset_index()


def _census_file(rng: np.random.Generator, counties: pd.DataFrame) -> pd.DataFrame:
    """Lay out table1data.dta, which has a row per county and no county code."""
    census = pd.DataFrame(
        {"_60totpop": counties["women"] * rng.uniform(4.2, 5, len(counties)) // 1}
    )
    for name, (typical, slope) in _PERCENTAGES.items():
        shift = slope * counties["trait"] + rng.normal(0, 0.5, len(counties))
        census[name] = (100 / (1 + (100 / typical - 1) * np.exp(-shift))).round(1)
    census.loc[rng.integers(len(census)), "_60pcteducge12yr"] = 104.2  # the real file has one too
    for code, region in enumerate(["NE", "MW", "S", "W"]):
        census[region] = 100 * (counties["fips"] // 1000 % 4 == code)
    return census.astype(np.float32)


def _fertility_file(world: World, census: pd.DataFrame) -> pd.DataFrame:
    """Lay out vs_fo_final.dta, with two-digit years and each census value times the year."""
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


def _natality_file(rng: np.random.Generator, world: World) -> pd.DataFrame:
    """Lay out 36603-0001-Data.dta, with counts of births and of women by race."""
    rows = county_years(world, BIRTHS_RES=world.births, POPF=world.women)
    rows = rows.rename(columns={"fips": "COFIPS", "year": "YEAR"})
    rows = _by_race(_with_quirks(rng, rows))
    births = rows["BIRTHS_RES"]
    women = rows["POPF"]
    rows["BIRTHS_OCC"] = (births * rng.uniform(0.5, 1.3, len(rows))).round()
    rows["POPF_FIXED"] = (women * rng.normal(1, 0.01, len(rows))).round()
    rows["V_H_COUNTYCODE"] = rows["COFIPS"].rank(method="dense")
    rows["BIRTHS_RES"] = births.fillna(MISSING_CODE).where(rows["YEAR"] >= 1937)
    return rows.astype(np.float32).astype({"YEAR": np.int16, "RACE": np.int8})


def _with_quirks(rng: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    """Give each fault that the reader must cope with to a few counties."""
    chosen = rng.choice(rows["COFIPS"].unique(), (6, COUNTIES_PER_QUIRK), replace=False)
    uncoded, late, no_births, no_women, merged, divided = map(rows["COFIPS"].isin, chosen)
    year = rows["YEAR"]
    counts = ["BIRTHS_RES", "POPF"]
    rows["COFIPS"] = rows["COFIPS"].mask(uncoded)
    rows.loc[no_births & year.between(1942, 1944), "BIRTHS_RES"] = np.nan
    rows.loc[no_women & (year == 1950), "POPF"] = np.nan
    rows.loc[merged & (year >= 1959), "BIRTHS_RES"] *= 2  # as if it took in a city's births
    # A divided county has two rows. Their shares are unequal, so only their sum gives its rate.
    second_rows = rows[divided].copy()
    second_rows[counts] = (second_rows[counts] * [0.2, 0.4]).round()
    rows.loc[divided, counts] -= second_rows[counts]
    return pd.concat([rows[~(late & (year < 1950))], second_rows])


def _by_race(rows: pd.DataFrame) -> pd.DataFrame:
    """Add a white and a nonwhite row to each row for all races."""
    births = rows["BIRTHS_RES"]
    women = rows["POPF"]
    white = rows.assign(RACE=1, BIRTHS_RES=(births * 0.8).round(), POPF=(women * 0.85).round())
    nonwhite = rows.assign(RACE=2, BIRTHS_RES=(births * 0.2).round(), POPF=(women * 0.15).round())
    everyone = pd.concat([rows.assign(RACE=0), white, nonwhite])
    return everyone.sort_values(["YEAR", "COFIPS", "RACE"], ignore_index=True)
