"""Moved."""
# ruff: noqa

from dynsel.reporting.groups.run import pooling_warnings as pooling_warnings
from dynsel.reporting.groups.run import lacking_period_warnings as lacking_period_warnings
