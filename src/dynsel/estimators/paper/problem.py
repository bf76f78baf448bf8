"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.run import Problem as Problem, matching_cells as matching_cells
