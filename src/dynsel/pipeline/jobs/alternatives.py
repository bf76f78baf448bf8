"""Moved."""

# ruff: noqa
from dynsel.pipeline.jobs.estimates import (
    Alternatives as Alternatives,
    BASELINE as BASELINE,
)
