"""Moved."""
# ruff: noqa

from dynsel.reporting.side_by_side import Digits as Digits
