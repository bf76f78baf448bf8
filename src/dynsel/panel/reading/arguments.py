"""Moved."""

# ruff: noqa
from dynsel.panel.reading.table import read as read
