"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.smoothing import BandwidthSearch as Search, candidates as candidates
