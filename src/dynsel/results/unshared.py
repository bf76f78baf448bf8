"""Moved."""
# ruff: noqa

from dynsel.results.contrast import (
    CohortPeriod as Cell,
    Cohort as Cohort,
    lacking_cell_notes as lacking_cell_notes,
    lacking_unit_notes as lacking_unit_notes,
    runs as runs,
)
