"""Moved."""
# ruff: noqa

from dynsel.results.plots.effects import (
    MOST_COLUMNS as MOST_COLUMNS,
    WIDTH as WIDTH,
    counterfactual_figure as counterfactual_figure,
)
