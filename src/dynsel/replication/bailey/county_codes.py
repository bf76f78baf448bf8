"""Moved."""

# ruff: noqa
from dynsel.replication.bailey.recoding import (
    RELATED as RELATED,
    STATE_NAMES as STATE_NAMES,
    place_of as place_of,
    related_to as related_to,
    state_name as state_name,
)
