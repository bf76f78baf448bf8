"""Moved."""

# ruff: noqa
from dynsel.replication.study.specifications import variant_note as variant_note
