"""Moved."""
# ruff: noqa

from dynsel.results.diagnostics.history import Balance as Balance
