"""Moved."""
# ruff: noqa

from dynsel.results.diagnostics.history import (
    COLUMNS as COLUMNS,
    check_table as check_table,
    check_warnings as check_warnings,
    fill_from_full as on_cells,
    later_half as later_half,
)
