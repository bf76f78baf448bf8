"""Moved."""
# ruff: noqa

from dynsel.reporting.latex import escape as escape
