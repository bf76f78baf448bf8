"""Moved."""

# ruff: noqa
from dynsel.panel.reading.packed import (
    Candidate as Candidate,
    candidate_members as candidates,
    table_ending as table_ending,
)
