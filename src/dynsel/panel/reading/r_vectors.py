"""Moved."""

# ruff: noqa
from dynsel.panel.reading.r_columns import Vectors as Vectors
