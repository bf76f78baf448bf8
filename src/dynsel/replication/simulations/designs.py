"""How a simulated panel comes about: a model of the outcome, and a rule for who adopts when."""

import zlib
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages, assign_stages
from dynsel.panel.periods import Calendar
from dynsel.panel.unit_columns import Covariate
from dynsel.replication.simulations.outcomes import Binary, Linear, covariate_path

BURN_IN = 50  # periods before the panel starts, after which 0.8^50 of the starting value is left
LOG_WEIGHT_ON_TRAIT = 4.0
OLDER_LAG = 5
CLUSTER_KEENNESS = 1.0  # the SD of a cluster's own term in the logit

Shift = np.ndarray | float

_NONE_DROPPED = pd.DataFrame(columns=["unit", "first_treated", "reason"])


class Selection(NamedTuple):
    """A logit for joining a cohort, decided at its start by the units that have not yet adopted."""

    intercept: float = 0.0
    on_trait: float = 0.5
    on_lag: float = 0.5
    periods: int = 1  # the cohort's length. Its treatment begins in its last period.
    on_older_lag: float = 0.0  # on the outcome OLDER_LAG periods back, which nobody matches on
    on_change: float = 0.0  # on the outcome's last change
    on_covariate: float = 0.0  # on X in the cohort's first period

    def propensity(self, trait: np.ndarray, lagged: np.ndarray, other: Shift = 0.0) -> np.ndarray:
        return expit(self.intercept + self.on_trait * trait + self.on_lag * lagged + other)


class Draw(NamedTuple):
    panel: Panel
    stages: Stages
    trait: np.ndarray  # the paper's alpha
    split_seed: int

    def table(self) -> pd.DataFrame:
        """The panel as a user would bring it: columns y, id, t, g, w, cluster and any x."""
        panel = self.panel
        unit, time = np.indices(panel.outcomes.shape).reshape(2, -1)
        per_unit = {"g": panel.adoption, "w": panel.weights, "cluster": panel.clusters}
        columns = {"y": panel.outcomes.ravel(), "id": unit, "t": time}
        columns |= {each.name: each.values.ravel() for each in panel.covariates}
        return pd.DataFrame(columns | {name: values[unit] for name, values in per_unit.items()})


@dataclass(frozen=True)
class Design:
    name: str
    outcome: Linear | Binary
    units: int
    history: int  # the paper's T0
    cohorts: tuple[Selection, ...] = (Selection(),)
    lags: int = 1  # the selection looks at the mean of this many outcomes
    skewed_weights: bool = False
    log_weight_sd: float = 0.0  # of weights that have nothing to do with the trait
    horizons: tuple[tuple[int, int], ...] = ((0, 0),)  # the windows of event times to estimate
    clusters: int = 0  # if any, their units share their shocks and their keenness to adopt
    covariate_slope: float = 0.0  # the paper's beta, by which a covariate X enters the outcome

    def spans(self) -> list[tuple[int, int]]:
        """The cohorts' first and last periods. They follow one another without a gap."""
        ends = self.history - 1 + np.cumsum([cohort.periods for cohort in self.cohorts])
        return [(int(e) - c.periods + 1, int(e)) for c, e in zip(self.cohorts, ends, strict=True)]

    def draw(self, seed: int, index: int) -> Draw:
        """Replication `index`. Nothing but these two numbers and the design bears on it."""
        key = (zlib.crc32(self.name.encode()), self.units, self.history, index)
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
        traits, trait = self.outcome.traits(rng, self.units)
        periods = self.spans()[-1][1] + max(last for _, last in self.horizons) + 1
        outcomes = self.outcome.untreated(rng, traits, BURN_IN + periods)[BURN_IN:]
        clusters, keenness = np.arange(self.units), np.zeros(self.units)
        if self.clusters:
            clusters = np.arange(self.units) % self.clusters
            outcomes += self._cluster_shocks(rng, periods)[:, clusters]
            keenness = rng.normal(0, CLUSTER_KEENNESS, self.clusters)[clusters]
        x = np.zeros(outcomes.shape)
        if self.covariate_slope:
            x = covariate_path(rng, trait, BURN_IN + periods)[BURN_IN:]
            outcomes += self.covariate_slope * x
        adoption = self._treat(rng, trait, outcomes, x, keenness)
        weights = np.ones(self.units)
        if self.skewed_weights:
            weights = rng.lognormal(LOG_WEIGHT_ON_TRAIT * trait)
        elif self.log_weight_sd:
            weights = rng.lognormal(0, self.log_weight_sd, self.units)
        panel = _panel(outcomes.T, adoption, weights, clusters)
        if self.covariate_slope:
            panel = replace(panel, covariates=(Covariate("x", x.T, categorical=False, lags=(0,)),))
        return Draw(panel, assign_stages(panel, self.spans()), trait, int(rng.integers(2**32)))

    def _cluster_shocks(self, rng: np.random.Generator, periods: int) -> np.ndarray:
        """Half as large as a unit's own noise, and as persistent."""
        no_trait = np.zeros(self.clusters)
        return self.outcome.untreated(rng, no_trait, BURN_IN + periods)[BURN_IN:] / 2

    def _treat(
        self,
        rng: np.random.Generator,
        trait: np.ndarray,
        outcomes: np.ndarray,
        x: np.ndarray,
        keenness: Shift,
    ) -> np.ndarray:
        """Draw the adoption periods, and put the adopters' treated outcomes in place."""
        adoption = np.full(self.units, np.inf)
        for cohort, (start, end) in zip(self.cohorts, self.spans(), strict=True):
            lagged = outcomes[start - max(1, self.lags) : start].mean(axis=0)
            older = outcomes[start - OLDER_LAG] - outcomes[start - OLDER_LAG].mean()
            other = keenness + cohort.on_older_lag * older + cohort.on_covariate * x[start]
            other += cohort.on_change * (outcomes[start - 1] - outcomes[start - 2])
            chance = cohort.propensity(trait, lagged, other)
            adopts = np.isinf(adoption) & (rng.random(self.units) < chance)
            adoption[adopts] = end
            outcomes[end:, adopts] = self.outcome.treated(rng, trait, outcomes, end)[:, adopts]
        return adoption


@cache
def true_effect(design: Design, horizons: tuple[int, int]) -> float:
    """The population ATT, averaged over the event times (first, last)."""
    propensity, (first, last) = design.cohorts[0].propensity, horizons
    return float(np.mean([design.outcome.att(propensity, e) for e in range(first, last + 1)]))


def _panel(
    outcomes: np.ndarray, adoption: np.ndarray, weights: np.ndarray, clusters: np.ndarray
) -> Panel:
    units, periods = outcomes.shape
    return Panel(
        units=pd.RangeIndex(units),
        periods=np.arange(periods),
        calendar=Calendar(),
        outcomes=np.ascontiguousarray(outcomes),
        adoption=adoption,
        weights=weights,
        clusters=clusters,
        covariates=(),
        folds=None,
        dropped=_NONE_DROPPED,
        warnings=(),
        synthetic=False,  # that mark is for the stand-in for Bailey's files
    )
