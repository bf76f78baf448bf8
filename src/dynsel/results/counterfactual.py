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
        outcomes = panel.outcomes[members]
        weights = weights[members, None] * ~np.isnan(outcomes)
        totals = weights.sum(axis=0)
        return (weights * np.nan_to_num(outcomes)).sum(axis=0) / np.where(totals, totals, np.nan)

    donors = mean(stages.donors(stages.with_donors()[-1]), panel.weights)
    donors[stages.stop :] = np.nan
    columns = {"time": panel.periods, "donors": donors}
    paths = [
        pd.DataFrame(
            {"cohort": stages.label(s), "observed": mean(stages.adopters(s), own)} | columns
        )
        for s in np.unique(stages.cell_positions()[0])
    ]
    return pd.concat(paths, ignore_index=True)[["cohort", "time", "observed", "donors"]]


def counterfactual_table(means: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """The untreated path is the observed one minus the effect, in the periods that have a cell."""
    rows = means.merge(cells, how="left", on=["cohort", "time"])
    observed = rows["observed"]
    return means.assign(
        untreated=observed - rows["att"],
        ci_low=observed - rows["ci_high"],
        ci_high=observed - rows["ci_low"],
    )
