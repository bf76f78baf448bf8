"""Draw a simulated panel, from a model of the outcome and a logit for who adopts when.

The outcomes here have a row per period and a column per unit, until they become a `Panel`.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.integrate import quad
from scipy.special import expit

from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages, assign_stages
from dynsel.panel.covariates import Covariate
from dynsel.panel.periods import Calendar

IMPULSE = 0.5  # the linear models' effect in the period of adoption
BURN_IN = 50  # periods before the panel starts, after which 0.8^50 of the starting value is left
LOG_WEIGHT_ON_TRAIT = 4.0  # for skewed weights
OLDER_LAG = 5
CLUSTER_KEENNESS = 1.0  # the SD of a cluster's own term in the logit

Propensity = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of the trait and the lagged outcome

_NONE_DROPPED = pd.DataFrame(columns=["unit", "first_treated", "reason"])


@dataclass(frozen=True)
class LinearOutcome:
    """Equations (7.1) and (7.3): Y_t = persistence Y_{t-1} + trait + shock_t + noise.

    If `interactive`, trait * shock_t replaces their sum. The trait, the shock and the noise are
    uniform around 0, and the noise's bound is 1/2.
    """

    persistence: float
    trait_bound: float
    shock_bound: float
    interactive: bool = False

    def traits(self, rng: np.random.Generator, units: int) -> tuple[np.ndarray, np.ndarray]:
        """Draw the trait that moves the outcome, and the one that moves adoption: here the same."""
        trait = rng.uniform(-self.trait_bound, self.trait_bound, units)
        return trait, trait

    def untreated(self, rng: np.random.Generator, trait: np.ndarray, periods: int) -> np.ndarray:
        """Draw the outcomes without treatment, starting from 0."""
        shocks = rng.uniform(-self.shock_bound, self.shock_bound, periods)
        outcomes = rng.uniform(-0.5, 0.5, (periods, len(trait)))  # so far, only the noise
        latest = np.zeros(len(trait))
        for current, shock in zip(outcomes, shocks, strict=True):
            current += trait * shock if self.interactive else trait + shock
            current += self.persistence * latest
            latest = current
        return outcomes

    def treated(
        self, rng: np.random.Generator, trait: np.ndarray, untreated: np.ndarray, start: int
    ) -> np.ndarray:
        """Return the outcomes from `start` on, if treatment begins then."""
        effects = [self._effect(event_time) for event_time in range(len(untreated) - start)]
        return untreated[start:] + np.reshape(effects, (-1, 1))

    def att(self, propensity: Propensity, event_time: int) -> float:
        """Return the true effect, which is the same whoever adopts."""
        return self._effect(event_time)

    def _effect(self, event_time: int) -> float:
        return IMPULSE * sum(self.persistence**lag for lag in range(event_time + 1))


@dataclass(frozen=True)
class TwoLagOutcome(LinearOutcome):
    """Ours: the linear model with one more term, `second_lag` Y_{t-2}."""

    second_lag: float = 0.0

    def untreated(self, rng: np.random.Generator, trait: np.ndarray, periods: int) -> np.ndarray:
        static = LinearOutcome(0, self.trait_bound, self.shock_bound, self.interactive)
        return self._with_lags(static.untreated(rng, trait, periods))

    def _effect(self, event_time: int) -> float:
        return float(self._with_lags(np.full(event_time + 1, IMPULSE))[-1])

    def _with_lags(self, inputs: np.ndarray) -> np.ndarray:
        """Add the two lagged terms to each period's input, starting from two outcomes of 0."""
        outcomes = np.concatenate([0 * inputs[:1], 0 * inputs[:1], inputs])
        for t in range(2, len(outcomes)):
            outcomes[t] += self.persistence * outcomes[t - 1] + self.second_lag * outcomes[t - 2]
        return outcomes[2:]


def covariate_path(rng: np.random.Generator, trait: np.ndarray, periods: int) -> np.ndarray:
    """Draw a covariate for the paper's Example 1, by our X_t = X_{t-1} / 2 + trait / 4 + noise."""
    return LinearOutcome(0.5, trait_bound=0, shock_bound=0).untreated(rng, trait / 4, periods)


@dataclass(frozen=True)
class BinaryOutcome:
    """Equation (7.5): P(Y_t = 1) = logistic(-2 + persistence Y_{t-1} + 4 trait + treatment).

    Its methods do what those of `LinearOutcome` do.
    """

    persistence: float = 0.5
    trait_bound: float = 1.0

    def traits(self, rng: np.random.Generator, units: int) -> tuple[np.ndarray, np.ndarray]:
        trait = rng.uniform(-self.trait_bound, self.trait_bound, units)
        return trait, trait

    def untreated(self, rng: np.random.Generator, trait: np.ndarray, periods: int) -> np.ndarray:
        return self._chain(rng, trait, np.zeros(len(trait)), periods, treatment=0)

    def treated(
        self, rng: np.random.Generator, trait: np.ndarray, untreated: np.ndarray, start: int
    ) -> np.ndarray:
        return self._chain(rng, trait, untreated[start - 1], len(untreated) - start, treatment=1)

    def att(self, propensity: Propensity, event_time: int) -> float:
        """Compute the true effect on one cohort.

        Given the trait, the outcome is a Markov chain in its stationary state. So the effect is an
        integral over the trait, of a sum over the two values of the last untreated outcome.
        """

        def adoption_by_lag(trait: float) -> np.ndarray:
            """Return the chance of adopting with a last outcome of 0, and with one of 1."""
            moves = self._transitions(trait, treatment=0)
            stationary = np.array([moves[1, 0], moves[0, 1]]) / (moves[1, 0] + moves[0, 1])
            return stationary * propensity(np.array(trait), np.arange(2))

        def effect_by_lag(trait: float) -> np.ndarray:
            untreated = np.linalg.matrix_power(self._transitions(trait, 0), event_time + 1)
            treated = np.linalg.matrix_power(self._transitions(trait, 1), event_time + 1)
            return (treated - untreated)[:, 1]

        bounds = (-self.trait_bound, self.trait_bound)
        adopters, _ = quad(lambda trait: adoption_by_lag(trait).sum(), *bounds)
        effects, _ = quad(lambda trait: adoption_by_lag(trait) @ effect_by_lag(trait), *bounds)
        return effects / adopters

    def _chance(self, trait: np.ndarray | float, lagged: int, treatment: int) -> np.ndarray:
        return expit(-2 + self.persistence * lagged + 4 * trait + treatment)

    def _transitions(self, trait: float, treatment: int) -> np.ndarray:
        """Return the probability of moving from each row's outcome to each column's."""
        to_one = np.array([self._chance(trait, lagged, treatment) for lagged in (0, 1)])
        return np.column_stack([1 - to_one, to_one])

    def _chain(
        self,
        rng: np.random.Generator,
        trait: np.ndarray,
        latest: np.ndarray,
        periods: int,
        treatment: int,
    ) -> np.ndarray:
        """Draw the outcomes of the `periods` that follow the `latest` ones."""
        after_zero = self._chance(trait, 0, treatment)
        step = self._chance(trait, 1, treatment) - after_zero
        outcomes = rng.random((periods, len(trait)))  # uniform draws, which become 0 or 1 in turn
        for current in outcomes:
            current[:] = current < after_zero + step * latest
            latest = current
        return outcomes


class AdoptionLogit(NamedTuple):
    """Equations (7.2), (7.4) and (7.6): the logit for joining one cohort.

    The units that have not yet adopted decide in the cohort's first period.
    """

    intercept: float = 0.0
    on_trait: float = 0.5
    on_lag: float = 0.5
    periods: int = 1  # the cohort's length. Its treatment begins in its last period.
    on_older_lag: float = 0.0  # on the outcome OLDER_LAG periods back, which nobody matches on
    on_change: float = 0.0  # on the outcome's last change
    on_covariate: float = 0.0  # on X in the cohort's first period

    def propensity(
        self, trait: np.ndarray, lagged: np.ndarray, other: np.ndarray | float = 0.0
    ) -> np.ndarray:
        """Return the chance of joining. `other` is the sum of any further terms in the logit."""
        return expit(self.intercept + self.on_trait * trait + self.on_lag * lagged + other)


class Draw(NamedTuple):
    """One simulated panel, with its hidden trait and a seed for the estimator's splits."""

    panel: Panel
    stages: Stages
    trait: np.ndarray  # the paper's alpha
    split_seed: int

    def table(self) -> pd.DataFrame:
        """Return the panel as a user would bring it: columns y, id, t, g, w, cluster and any x."""
        panel = self.panel
        unit, time = np.indices(panel.outcomes.shape).reshape(2, -1)
        per_unit = {"g": panel.adoption, "w": panel.weights, "cluster": panel.clusters}
        columns = {"y": panel.outcomes.ravel(), "id": unit, "t": time}
        columns |= {each.name: each.values.ravel() for each in panel.covariates}
        return pd.DataFrame(columns | {name: values[unit] for name, values in per_unit.items()})


@dataclass(frozen=True)
class Design:
    """All that is needed to draw a panel: its size, its outcome's model and its cohorts."""

    name: str
    outcome: LinearOutcome | BinaryOutcome
    units: int
    history: int  # the paper's T0
    cohorts: tuple[AdoptionLogit, ...] = (AdoptionLogit(),)
    lags: int = 1  # the selection looks at the mean of this many outcomes
    skewed_weights: bool = False
    log_weight_sd: float = 0.0  # of weights that have nothing to do with the trait
    horizons: tuple[tuple[int, int], ...] = ((0, 0),)  # the windows of event times to estimate
    clusters: int = 0  # if any, their units share their shocks and their keenness to adopt
    covariate_slope: float = 0.0  # the paper's beta, by which a covariate X enters the outcome

    def spans(self) -> list[tuple[int, int]]:
        """List the cohorts' first and last periods. They follow the history, without a gap."""
        spans = []
        first = self.history
        for cohort in self.cohorts:
            spans.append((first, first + cohort.periods - 1))
            first += cohort.periods
        return spans

    def draw(self, seed: int, index: int) -> Draw:
        """Draw replication `index`. It depends only on the design and these two numbers."""
        key = (zlib.crc32(self.name.encode()), self.units, self.history, index)
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
        outcome_trait, trait = self.outcome.traits(rng, self.units)
        periods = self.spans()[-1][1] + max(last for _, last in self.horizons) + 1
        outcomes = self.outcome.untreated(rng, outcome_trait, BURN_IN + periods)[BURN_IN:]

        clusters = np.arange(self.units)
        keenness = np.zeros(self.units)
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
        split_seed = int(rng.integers(2**32))
        return Draw(panel, assign_stages(panel, self.spans()), trait, split_seed)

    def _cluster_shocks(self, rng: np.random.Generator, periods: int) -> np.ndarray:
        """Draw each cluster's shocks: half as large as a unit's own noise, and as persistent."""
        no_trait = np.zeros(self.clusters)
        return self.outcome.untreated(rng, no_trait, BURN_IN + periods)[BURN_IN:] / 2

    def _treat(
        self,
        rng: np.random.Generator,
        trait: np.ndarray,
        outcomes: np.ndarray,
        x: np.ndarray,
        keenness: np.ndarray,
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
    """Return the population ATT, averaged over the event times (first, last)."""
    propensity = design.cohorts[0].propensity
    first, last = horizons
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
