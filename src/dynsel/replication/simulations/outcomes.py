"""The paper's models of the outcome, and two of ours. Arrays here are (periods, units)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad
from scipy.special import expit

Propensity = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of the trait and the lagged outcome

IMPULSE = 0.5  # the linear models' effect in the period of adoption


@dataclass(frozen=True)
class Linear:
    """Y_t = persistence Y_{t-1} + trait + shock_t + noise, or with trait * shock_t if interactive.

    The three are uniform around 0, and the noise is within 1/2 of it.
    """

    persistence: float
    trait_bound: float
    shock_bound: float
    interactive: bool = False

    def traits(self, rng: np.random.Generator, units: int) -> tuple[np.ndarray, np.ndarray]:
        """What the outcome depends on, and what adoption does."""
        return (rng.uniform(-self.trait_bound, self.trait_bound, units),) * 2

    def untreated(self, rng: np.random.Generator, trait: np.ndarray, periods: int) -> np.ndarray:
        shocks = rng.uniform(-self.shock_bound, self.shock_bound, periods)
        outcomes, latest = rng.uniform(-0.5, 0.5, (periods, len(trait))), np.zeros(len(trait))
        for current, shock in zip(outcomes, shocks, strict=True):
            current += trait * shock if self.interactive else trait + shock
            current += self.persistence * latest
            latest = current
        return outcomes

    def treated(
        self, rng: np.random.Generator, trait: np.ndarray, untreated: np.ndarray, start: int
    ) -> np.ndarray:
        """The outcomes from `start` on, if treatment begins then."""
        effects = [self._effect(event_time) for event_time in range(len(untreated) - start)]
        return untreated[start:] + np.reshape(effects, (-1, 1))

    def att(self, propensity: Propensity, event_time: int) -> float:
        return self._effect(event_time)  # the same for every unit

    def _effect(self, event_time: int) -> float:
        return IMPULSE * sum(self.persistence**lag for lag in range(event_time + 1))


@dataclass(frozen=True)
class TwoLags(Linear):
    """Ours: the linear model with one more term, `second_lag` Y_{t-2}."""

    second_lag: float = 0.0

    def untreated(self, rng: np.random.Generator, trait: np.ndarray, periods: int) -> np.ndarray:
        static = Linear(0, self.trait_bound, self.shock_bound, self.interactive)
        return self._with_lags(static.untreated(rng, trait, periods))

    def _effect(self, event_time: int) -> float:
        return float(self._with_lags(np.full(event_time + 1, IMPULSE))[-1])

    def _with_lags(self, inputs: np.ndarray) -> np.ndarray:
        outcomes = np.concatenate([0 * inputs[:1], 0 * inputs[:1], inputs])
        for t in range(2, len(outcomes)):
            outcomes[t] += self.persistence * outcomes[t - 1] + self.second_lag * outcomes[t - 2]
        return outcomes[2:]


def covariate_path(rng: np.random.Generator, trait: np.ndarray, periods: int) -> np.ndarray:
    """Ours, for the paper's Example 1: X_t = X_{t-1} / 2 + trait / 4 + noise."""
    return Linear(0.5, trait_bound=0, shock_bound=0).untreated(rng, trait / 4, periods)


@dataclass(frozen=True)
class Binary:
    """Y_t is 1 with probability logistic(-2 + persistence Y_{t-1} + 4 trait + treatment)."""

    persistence: float = 0.5
    trait_bound: float = 1.0

    def traits(self, rng: np.random.Generator, units: int) -> tuple[np.ndarray, np.ndarray]:
        return (rng.uniform(-self.trait_bound, self.trait_bound, units),) * 2

    def untreated(self, rng: np.random.Generator, trait: np.ndarray, periods: int) -> np.ndarray:
        return self._chain(rng, trait, np.zeros(len(trait)), periods, treatment=0)

    def treated(
        self, rng: np.random.Generator, trait: np.ndarray, untreated: np.ndarray, start: int
    ) -> np.ndarray:
        return self._chain(rng, trait, untreated[start - 1], len(untreated) - start, treatment=1)

    def att(self, propensity: Propensity, event_time: int) -> float:
        """For one cohort, by quadrature over the trait and the chain's stationary distribution."""

        def among_adopters(trait: float, outcome: Callable[[float], np.ndarray]) -> float:
            moves = self._transitions(trait, treatment=0)
            stationary = np.array([moves[1, 0], moves[0, 1]]) / (moves[1, 0] + moves[0, 1])
            return float(stationary * propensity(np.array(trait), np.arange(2)) @ outcome(trait))

        def effect(trait: float) -> np.ndarray:
            off, on = (
                np.linalg.matrix_power(self._transitions(trait, treatment), event_time + 1)
                for treatment in (0, 1)
            )
            return (on - off)[:, 1]

        bounds = -self.trait_bound, self.trait_bound
        adopters = quad(among_adopters, *bounds, args=(lambda _: np.ones(2),))[0]
        return quad(among_adopters, *bounds, args=(effect,))[0] / adopters

    def _chance(self, trait: np.ndarray | float, lagged: int, treatment: int) -> np.ndarray:
        return expit(-2 + self.persistence * lagged + 4 * trait + treatment)

    def _transitions(self, trait: float, treatment: int) -> np.ndarray:
        """The probability of moving from the row's outcome to the column's."""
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
        after_zero, after_one = (self._chance(trait, lagged, treatment) for lagged in (0, 1))
        outcomes, step = rng.random((periods, len(trait))), after_one - after_zero
        for current in outcomes:
            current[:] = current < after_zero + step * latest
            latest = current
        return outcomes
