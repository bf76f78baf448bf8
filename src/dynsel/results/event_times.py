"""Moved."""
# ruff: noqa

from dynsel.results.effect_tables import (
    range_name as range_name,
    range_note as range_note,
    within as within,
)
