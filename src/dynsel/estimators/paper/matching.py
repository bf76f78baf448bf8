"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.smoothing import (
    Matching as Matching,
    pooling_order as pooling_order,
    find_pools as match,
)
