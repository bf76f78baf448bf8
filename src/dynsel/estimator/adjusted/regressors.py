"""What a stage's regressions see of each unit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dynsel.estimator.matching import lagged_mean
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
    panel: Panel, stages: Stages, pasts: list[np.ndarray], lags: int, first: int
) -> list[Regressors]:
    """The regressors of each stage. `first` is the position of the history's first period."""
    return [
        Regressors(
            np.column_stack([lagged_mean(past, lags), *_further_columns(panel, stages, stage)]),
            past[:, first:],
        )
        for stage, past in enumerate(pasts)
    ]


def _further_columns(panel: Panel, stages: Stages, stage: int) -> Iterator[np.ndarray]:
    start, at_risk = stages.starts[stage], stages.at_risk(stage)
    for covariate in (*panel.covariates, *panel.adjusters):
        values = np.where(at_risk, panel.covariate_in(covariate, start - 1, at_risk), 0)
        levels = np.unique(values[at_risk])
        if covariate.categorical and len(levels) > 2:
            # With a dummy for every level, it does not matter how the levels are named.
            yield from (values == level for level in levels)
        else:
            yield values
