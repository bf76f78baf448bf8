"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.splitting import (
    partition as partition,
    random_folds as random_folds,
    split_count as split_count,
)
from dynsel.estimators.paper.run import with_enough_donors as with_enough_donors
from dynsel.estimators.paper.smoothing import LEAST_DONORS as LEAST_DONORS
