"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.compiled.counts import (
    MOST_PERIODS as MOST_PERIODS,
    MOST_UNITS as MOST_UNITS,
    count_ranges as count_ranges,
)
