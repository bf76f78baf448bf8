"""Moved."""
# ruff: noqa

from dynsel.reporting.study_tables import overlap_table as overlap_table
from dynsel.reporting.study_tables import pre_treatment_table as pre_treatment_table
