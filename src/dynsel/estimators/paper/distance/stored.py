"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.distances import (
    store_distance as store_distance,
    load_distance as load_distance,
    aligned_distance as aligned_distance,
    load_if_same_history as stored_for,
)
