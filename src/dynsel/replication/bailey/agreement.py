"""Moved."""

# ruff: noqa
from dynsel.replication.bailey.counties import (
    NAMED as NAMED,
    NEVER as NEVER,
    compare_sources as compare_sources,
    dropped_by_state as dropped_by_state,
    lost_weight as lost_weight,
)
