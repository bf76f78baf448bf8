"""What an estimate keeps for its diagnostics, averaged over the splits."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dynsel.results.inference.effects import Effects


class Matches(NamedTuple):
    """How well each unit is matched. The arrays are (units, stages), for the units at risk."""

    propensity: np.ndarray
    matches: np.ndarray  # the effective number, for adopters only
    unmatched: np.ndarray  # the share of splits with no donor in reach
    capped: np.ndarray  # the share of splits with the propensity at its cap


class MatchingChecks(NamedTuple):
    """What the matching estimators keep, for their overlap and their history balance."""

    matches: Matches
    balance_keys: pd.DataFrame  # a row per gap: cohort, time, lag
    balance: Effects


class PreTreatment(NamedTuple):
    """The estimates for the periods before treatment."""

    keys: pd.DataFrame  # a row per estimate: cohort, time, event_time
    effects: Effects


class ImpliedWeights(NamedTuple):
    """The weights that the sequential estimator puts on each cohort's donors and earlier periods.

    The first three are arrays (units, stages).
    """

    propensity: np.ndarray  # NaN for a unit that is not at risk, or has no weight
    capped: np.ndarray  # 1 where the propensity is at its cap
    donor_weight: np.ndarray  # the mean, over the cohort's cells, of the weight on its own outcome
    period_weights: pd.DataFrame  # a row per cohort and earlier period: cohort, time, weight
    # Likewise: cohort, time, and the adopters' gap from their weighted donors. None up to 0.6.0.
    history_gaps: pd.DataFrame | None = None

    def by_unit(self) -> dict[str, np.ndarray]:
        """Return the arrays (units, stages), by their names."""
        return {
            "propensity": self.propensity,
            "capped": self.capped,
            "donor_weight": self.donor_weight,
        }


# The pickles of releases up to 0.6.0 look these classes up under their former names.
Checks = MatchingChecks
Earlier = PreTreatment
StandIns = ImpliedWeights
