"""Moved."""

# ruff: noqa
from dynsel.panel.reading.missing_codes import is_named_date as is_named_date
