"""Moved."""

# ruff: noqa
from dynsel.panel.reading.values import without_spreadsheet_errors as without_errors
