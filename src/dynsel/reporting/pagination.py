"""Moved."""
# ruff: noqa

from dynsel.reporting.latex import TypeSize as TypeSize
