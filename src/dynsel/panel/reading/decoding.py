"""Moved."""

# ruff: noqa
from dynsel.panel.reading.delimited import as_windows_text as as_windows_text
