"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.algorithm import Estimator as Estimator, Totals as Sums
from dynsel.estimators.paper.splitting import (
    cell_columns as cell_columns,
    split_bytes as split_bytes,
)
