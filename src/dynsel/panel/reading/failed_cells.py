"""Moved."""

# ruff: noqa
from dynsel.panel.reading.excel import (
    UNCALCULATED as UNCALCULATED,
    PLACEHOLDER as PLACEHOLDER,
    RESULT as RESULT,
    SuspectCell as Cell,
)
