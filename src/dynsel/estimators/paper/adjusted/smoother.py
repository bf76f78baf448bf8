"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.adjusted_smoother import (
    AdjustedSmoother as AdjustedSmoother,
    HEAVY as HEAVY,
    LIGHTEST as LIGHTEST,
    UNEQUAL as UNEQUAL,
)
