"""Moved."""

# ruff: noqa
from dynsel.replication.standin.sources import (
    COUNTIES_PER_QUIRK as COUNTIES_PER_QUIRK,
    MISSING_CODE as MISSING_CODE,
    RACE_LABELS as RACE_LABELS,
    county_years as county_years,
    write_standin as write_standin,
)
