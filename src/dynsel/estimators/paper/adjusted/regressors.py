"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.adjusted_smoother import (
    stage_regressors as stage_regressors,
    MOST_DUMMIES as MOST_DUMMIES,
)
from dynsel.estimators.paper.adjusted_regressions import StageRegressors as Regressors
