"""Moved."""

# ruff: noqa
from dynsel.panel.adoption import adoption_from_indicator as adoption_from_indicator
