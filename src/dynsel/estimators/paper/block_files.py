"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.estimate import (
    estimate_from_files as estimate_from_files,
    with_stored_distance as with_stored_distance,
)
from dynsel.estimators.paper.run import pool_blocks as pool_blocks, store_blocks as store_blocks
