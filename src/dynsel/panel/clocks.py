"""Moved."""

# ruff: noqa
from dynsel.panel.dates import (
    Times as Times,
    Reading as Reading,
    read_period_times as read_period_times,
    read_other_times as read_other_times,
    falls_on as falls_on,
)
