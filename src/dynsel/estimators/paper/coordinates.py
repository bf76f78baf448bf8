"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.kernels import (
    MOST_CONTINUOUS as MOST_CONTINUOUS,
    check_lags as check_lags,
    dimension_warnings as dimension_warnings,
    lagged_outcomes as lagged_outcomes,
    periods_needed as periods_needed,
    stage_spaces as stage_spaces,
)
