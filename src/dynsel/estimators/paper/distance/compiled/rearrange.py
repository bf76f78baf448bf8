"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.compiled.rearrange import (
    permuted as permuted,
    permute_columns as permute_columns,
    mean_distance as mean_distance,
)
