"""What an estimate keeps for its diagnostics, averaged over the splits."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dynsel.results.inference.effects import Effects


class Matches(NamedTuple):
    """Arrays (units, stages), meaningful for the units at risk."""

    propensity: np.ndarray
    matches: np.ndarray  # the effective number, for adopters only
    unmatched: np.ndarray  # the share of splits with no donor in reach
    capped: np.ndarray  # the share of splits with the propensity at its cap


class Checks(NamedTuple):
    matches: Matches
    balance_keys: pd.DataFrame  # a row per gap: cohort, time, lag
    balance: Effects


class Earlier(NamedTuple):
    """DiD's estimates for the periods before treatment."""

    keys: pd.DataFrame  # a row per estimate: cohort, time, event_time
    effects: Effects


class StandIns(NamedTuple):
    """Who and what stand in for each cohort, in the sequential estimator.

    The first three are arrays (units, stages).
    """

    propensity: np.ndarray  # NaN for a unit that is not at risk, or has no weight
    capped: np.ndarray  # 1 where the propensity is at its cap
    donor_weight: np.ndarray  # the mean, over the cohort's cells, of the weight on its own outcome
    period_weights: pd.DataFrame  # a row per cohort and earlier period: cohort, time, weight

    def by_unit(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in self._fields[:3]}
