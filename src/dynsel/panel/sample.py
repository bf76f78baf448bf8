"""Moved."""

# ruff: noqa
from dynsel.panel.roles import GAP_RULES as GAP_RULES, Sample as Sample, SAMPLE as SAMPLE
