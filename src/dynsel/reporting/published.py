"""Moved."""
# ruff: noqa

from dynsel.reporting.study_tables import published_table as published_table
