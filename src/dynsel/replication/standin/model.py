"""The stand-in counties and their fertility. Only the counts of counties and grants are real."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

COUNTY_COUNT = 3037
YEARS = np.arange(1933, 1991)
GRANTS = (
    {1965: 6, 1966: 43, 1967: 74},
    {1968: 52, 1969: 278},
    {1970: 63, 1971: 75, 1972: 53, 1973: 10},
)
STATES = np.setdiff1d(np.arange(1, 57), [2, 3, 7, 14, 15, 43, 52])
TINY_STATES = {10: 3, 11: 1, 44: 5}  # so that some states predict adoption perfectly

BOOM_AND_BUST = {1933: 85, 1940: 88, 1947: 118, 1958: 128, 1966: 98, 1976: 72, 1990: 68}
PERSISTENCE = 0.6
TRAIT_ON_FERTILITY = -10.0  # in the long run, per standard deviation, when the trend is at 100
TRAIT_ON_ADOPTION, LAGGED_RATE_ON_ADOPTION = 0.6, 0.12
FULL_EFFECT, EFFECT_GAP_LEFT = -8.0, 0.75  # each year closes a quarter of the gap to -8


@dataclass(frozen=True)
class World:
    counties: pd.DataFrame  # fips, trait, women (in 1970), grant_year
    women: np.ndarray  # these three are (counties, YEARS)
    births: np.ndarray
    effect: np.ndarray

    @property
    def rates(self) -> np.ndarray:
        return 1000 * self.births / self.women


def simulate(rng: np.random.Generator, county_count: int = COUNTY_COUNT) -> World:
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
    ordinary = np.setdiff1d(STATES, list(TINY_STATES))
    shares = rng.dirichlet(np.full(len(ordinary), 4.0))
    tiny = np.repeat(list(TINY_STATES), list(TINY_STATES.values()))
    state = pd.Series(np.sort([*tiny, *rng.choice(ordinary, count - len(tiny), p=shares)]))
    trait = 0.4 * rng.normal(size=STATES.max() + 1)[state] + 0.9 * rng.normal(size=count)
    women = np.round(150 + np.exp(8.2 + 0.5 * trait + rng.normal(size=count)))
    fips = 1000 * state + 2 * state.groupby(state).cumcount() + 1
    return pd.DataFrame({"fips": fips, "trait": trait, "women": women})


def _untreated_rates(rng: np.random.Generator, counties: pd.DataFrame) -> np.ndarray:
    """A common trend, plus a persistent deviation that the hidden trait pulls on."""
    trend = np.interp(YEARS, list(BOOM_AND_BUST), list(BOOM_AND_BUST.values()))
    noise = np.sqrt(4 + 40_000 / counties["women"].to_numpy())
    pull = TRAIT_ON_FERTILITY * counties["trait"].to_numpy() / 100
    deviation, rates = pull * trend[0], []
    for level in trend:
        deviation = PERSISTENCE * deviation + (1 - PERSISTENCE) * pull * level
        deviation += rng.normal(scale=noise)
        rates.append(level + deviation)
    return np.transpose(rates)


def _grant_years(rng: np.random.Generator, trait: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Each cohort goes to the keenest counties left: a logit choice with a fixed total."""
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
