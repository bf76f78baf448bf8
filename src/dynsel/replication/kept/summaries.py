"""Moved."""

# ruff: noqa
from dynsel.replication.kept.check import (
    SUMMARIES as SUMMARIES,
    changed_summaries as changed_summaries,
    keep_summaries as keep_summaries,
    summaries as summaries,
)
