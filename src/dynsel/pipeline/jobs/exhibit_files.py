"""Moved."""

# ruff: noqa
from dynsel.pipeline.jobs.page_contents import (
    ExhibitFiles as ExhibitFiles,
    SECTIONS as SECTIONS,
)
