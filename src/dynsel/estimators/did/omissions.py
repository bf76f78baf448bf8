"""Moved."""

from dynsel.estimators.did.comparisons import Omissions as Omissions
