"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.diagnostics import SplitDiagnostics as Record
from dynsel.estimators.paper.splitting import balance_columns as gap_columns
