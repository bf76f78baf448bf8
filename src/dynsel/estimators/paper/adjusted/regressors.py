"""What a stage's regressions see of each unit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dynsel.estimators.paper.coordinates import lagged_outcomes
from dynsel.estimators.paper.settings import OutcomeLags
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages


class Regressors(NamedTuple):
    """What one stage regresses on, as arrays (units, regressors)."""

    free: np.ndarray  # the covariates, which the ridge does not penalise
    past: np.ndarray  # the outcomes from the history's first period until the stage starts

    def of(self, units: np.ndarray) -> "Regressors":
        """The rows of these units, in their order."""
        return Regressors(
            np.ascontiguousarray(self.free[units]), np.ascontiguousarray(self.past[units])
        )


def stage_regressors(
    panel: Panel, stages: Stages, pasts: list[np.ndarray], lags: OutcomeLags, first: int
) -> list[Regressors]:
    """The regressors of each stage. `first` is the position of the history's first period."""
    regressors = []
    for stage, past in enumerate(pasts):
        free = [*lagged_outcomes(past, lags), *_further_columns(panel, stages, stage)]
        # If there are none, a column of zeros keeps their place, and gets no slope.
        regressors.append(Regressors(np.column_stack(free or [0 * past[:, 0]]), past[:, first:]))
    return regressors


def _further_columns(panel: Panel, stages: Stages, stage: int) -> Iterator[np.ndarray]:
    start, at_risk = stages.starts[stage], stages.at_risk(stage)
    covariates = (*panel.covariates, *panel.adjusters)
    for dated, categorical in panel.dated_values(covariates, start, at_risk):
        values = np.where(at_risk, dated, 0)
        levels = np.unique(values[at_risk])
        if categorical and len(levels) > 2:
            # With a dummy for every level, it does not matter how the levels are named.
            yield from (values == level for level in levels)
        else:
            yield values
