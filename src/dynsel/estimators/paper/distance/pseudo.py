"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.distances import (
    pseudo_distance as pseudo_distance,
    denoised as denoised,
    SMALLEST_SPREAD as SMALLEST_SPREAD,
    LARGEST_SPREAD as LARGEST_SPREAD,
)
