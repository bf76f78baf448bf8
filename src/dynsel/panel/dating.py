"""Moved."""

# ruff: noqa
from dynsel.panel.covariates import (
    DEFAULT_LAGS as UNSAID,
    lags_by_covariate as covariate_dates,
    refuse_treated_values as refuse_treated_values,
    with_lags as dated,
    default_lag_warnings as undated_warnings,
)
