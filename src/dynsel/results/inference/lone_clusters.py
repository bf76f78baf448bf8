"""Moved."""
# ruff: noqa

from dynsel.results.inference.small_sample import (
    NOBODY as NOBODY,
    cancels as cancels,
    only_cluster as only_cluster,
)
