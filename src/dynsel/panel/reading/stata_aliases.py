"""Moved."""

# ruff: noqa
from dynsel.panel.reading.stata import in_older_format as in_older_format
