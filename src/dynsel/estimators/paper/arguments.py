"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.estimate import estimate as estimate, build_problem as pose
