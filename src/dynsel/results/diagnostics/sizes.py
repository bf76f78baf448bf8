"""Moved."""
# ruff: noqa

from dynsel.results.diagnostics.advice import (
    FEW_CLUSTERS as FEW_CLUSTERS,
    FEW_CLUSTERS_CORRECTED as FEW_CLUSTERS_CORRECTED,
    SMALL_COHORT as SMALL_COHORT,
    sample_sizes as sample_sizes,
    small_group_warnings as small_group_warnings,
    thin_cell_warnings as thin_cell_warnings,
    without_weightless as without_weightless,
)
