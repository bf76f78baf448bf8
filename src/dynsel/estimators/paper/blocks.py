"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.run import assign_blocks as deal
