"""What a stage's regressions see of each unit."""

from typing import NamedTuple

import numpy as np

from dynsel.estimators.paper.coordinates import lagged_outcomes
from dynsel.estimators.paper.settings import OutcomeLags
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages

MOST_DUMMIES = 50  # the levels of one category, beyond which `many_levels` fits them faster


class Regressors(NamedTuple):
    """What one stage regresses on, as arrays (units, regressors)."""

    free: np.ndarray  # the covariates, which the ridge does not penalise
    past: np.ndarray  # the outcomes from the history's first period until the stage starts
    levels: np.ndarray | None = None  # (units,): codes that stand for one category's dummies

    def of(self, units: np.ndarray) -> "Regressors":
        """The rows of these units, in their order."""
        return Regressors(
            np.ascontiguousarray(self.free[units]),
            np.ascontiguousarray(self.past[units]),
            None if self.levels is None else self.levels[units],
        )


def stage_regressors(
    panel: Panel, stages: Stages, pasts: list[np.ndarray], lags: OutcomeLags, first: int
) -> list[Regressors]:
    """The regressors of each stage. `first` is the position of the history's first period."""
    regressors = []
    for stage, past in enumerate(pasts):
        further, levels = _further_columns(panel, stages, stage)
        # If there are none, a column of zeros keeps their place, and gets no slope.
        free = [*lagged_outcomes(past, lags), *further] or [0 * past[:, 0]]
        regressors.append(Regressors(np.column_stack(free), past[:, first:], levels))
    return regressors


def _further_columns(
    panel: Panel, stages: Stages, stage: int
) -> tuple[list[np.ndarray], np.ndarray | None]:
    """Return the covariates' columns and, apart, the codes of the largest category if it is big."""
    at_risk = stages.at_risk(stage)
    covariates = (*panel.covariates, *panel.adjusters)
    dated = list(panel.dated_values(covariates, stages.starts[stage], at_risk))
    sizes = [len(np.unique(values[at_risk])) if coded else 0 for values, coded in dated]
    columns: list[np.ndarray] = []
    codes = None
    for (everyones, _), size in zip(dated, sizes, strict=True):
        values = np.where(at_risk, everyones, 0)
        if codes is None and size == max(sizes) > MOST_DUMMIES:
            codes = np.unique(values, return_inverse=True)[1]
        elif size > 2:
            # With a dummy for every level, it does not matter how the levels are named.
            columns += [values == level for level in np.unique(values[at_risk])]
        else:
            columns.append(values)
    return columns, codes
