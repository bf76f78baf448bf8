"""Moved."""

# ruff: noqa
from dynsel.replication.kept.report import (
    kept_tables as kept_tables,
    kept_verdicts as kept_verdicts,
    origin as origin,
)
