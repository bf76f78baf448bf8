"""Moved."""

# ruff: noqa
from dynsel.panel.columns import respelled as respelled
