"""Moved."""

# ruff: noqa
from dynsel.panel.history import (
    TOO_EARLY as TOO_EARLY,
    Cohorts as Cohorts,
    without_early_cohorts as without_early_cohorts,
    without_cohorts as without_cohorts,
    nonempty_cohorts as inhabited,
    longest_covariate_lag as longest_covariate_lag,
)
