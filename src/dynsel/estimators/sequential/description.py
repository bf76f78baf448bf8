"""Moved."""

from dynsel.estimators.sequential.stage import Description as Description
