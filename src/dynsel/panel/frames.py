"""Moved."""

# ruff: noqa
from dynsel.panel.columns import TableLike as Table, as_frame as as_frame
