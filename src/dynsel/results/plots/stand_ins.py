"""Moved."""
# ruff: noqa

from dynsel.results.plots.diagnostics import (
    MOST_COHORTS as MOST_COHORTS,
    MOST_DONORS as MOST_DONORS,
    ROW_HEIGHT as ROW_HEIGHT,
    WIDTH as WIDTH,
    donors_figure as stand_ins_figure,
)
