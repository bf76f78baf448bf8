"""Moved."""

# ruff: noqa
from dynsel.panel.reading.request import LABELS as LABELS
