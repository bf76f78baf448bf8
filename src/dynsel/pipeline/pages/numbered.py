"""Moved."""

# ruff: noqa
from dynsel.pipeline.pages.exhibits import (
    APPLIED as APPLIED,
    NOT_CONTRADICTED as NOT_CONTRADICTED,
    SIMULATED as SIMULATED,
    Verdict as Verdict,
    numbered_exhibit as numbered_exhibit,
)
