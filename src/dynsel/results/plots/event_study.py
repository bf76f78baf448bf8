"""Moved."""
# ruff: noqa

from dynsel.results.plots.effects import (
    event_study_figure as event_study_figure,
    pre_treatment_figure as pre_treatment_figure,
    time_label as time_label,
)
