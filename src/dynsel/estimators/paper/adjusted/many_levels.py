"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.adjusted_regressions import (
    LeastSquares as LeastSquares,
    least_squares_by_level as least_squares_by_level,
    logit_by_level as logit_by_level,
)
