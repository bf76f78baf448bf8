"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.compiled.maxplus import gap_ranges as gap_ranges
