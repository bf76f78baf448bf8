"""Each cohort's mean outcome over the whole panel, beside its estimated untreated path."""

import numpy as np
import pandas as pd

from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages


def mean_outcomes(panel: Panel, stages: Stages, kept: np.ndarray | None = None) -> pd.DataFrame:
    """A row per cohort and period. `donors` is the mean of the units untreated longest.

    If the effects leave some adopters out, `kept` says how far each counts, from 0 to 1.
    """
    own = panel.weights if kept is None else panel.weights * kept

    def mean(members: np.ndarray, weights: np.ndarray) -> np.ndarray:
        outcomes = panel.outcomes[members]  # a copy
        gaps = np.isnan(outcomes)
        outcomes[gaps], weights = 0, weights[members, None] * ~gaps
        totals = weights.sum(axis=0)
        outcomes *= weights
        return outcomes.sum(axis=0) / np.where(totals, totals, np.nan)

    donors = mean(stages.donors(stages.with_donors()[-1]), panel.weights)
    donors[stages.stop :] = np.nan
    cohorts, count = np.unique(stages.cell_positions()[0]), len(panel.periods)
    columns = {
        "cohort": np.repeat([stages.label(stage) for stage in cohorts], count),
        "time": np.tile(panel.periods, len(cohorts)),
        "observed": np.concatenate([mean(stages.adopters(stage), own) for stage in cohorts]),
        "donors": np.tile(donors, len(cohorts)),
    }
    return pd.DataFrame(columns)


def counterfactual_table(means: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """The untreated path is the observed one minus the effect, in the periods that have a cell."""
    rows = means.merge(cells, how="left", on=["cohort", "time"])
    observed = rows["observed"]
    return means.assign(
        untreated=observed - rows["att"],
        ci_low=observed - rows["ci_high"],
        ci_high=observed - rows["ci_low"],
    )
